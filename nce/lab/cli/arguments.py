"""The commands' arguments and their help."""

import argparse
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from typing import Any, NoReturn

import nce
from nce.common.planes import PLANES

READING = (
    *("phase", "threshold", "outside", "mask", "crop"),
    *("shape", "dtype", "dataset", "channel", "axes"),
)
_PHASES = "a stored value, R,G,B, a colour such as blue, or bright, middle, dark, high or low"
_COMMANDS = {
    "estimate": (
        "a 3D material's conductivity or stiffness from its 2D sections, with no measurements",
        "a.tif b.tif --phase 0 --matrix 0 --inclusion 1 --report report.html",
    ),
    "tortuosity": (
        "the tortuosity and formation factor of a volume's pores",
        "volume.tif --phase 0 --axes z",
    ),
    "solve": (
        "the effective tensor of a whole image or volume",
        "iron.raw --shape 100,100,100 --dtype uint8 --phase 87 --matrix 80.4 --inclusion 129",
    ),
    "fit": (
        "learn a model from a table of images and measurements",
        "table.csv --matrix 5 --inclusion 20 --output model.npz",
    ),
    "predict": ("apply a fitted model to new images", "model.npz a.png b.png --each"),
}


class _Once(argparse.Action):
    """Stores a value, and refuses another, which would silently replace it."""

    given = False

    def __call__(
        self, parser: ArgumentParser, options: Namespace, value: Any, flag: str | None = None
    ) -> None:
        if flag and self.given and value != getattr(options, self.dest):
            parser.error(f"{flag} may be given only once")
        self.given = True
        setattr(options, self.dest, value)


class _Parser(ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.register("action", None, _Once)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"nce: error: {message}. See {self.prog} --help\n")


def parse(argv: list[str]) -> Namespace:
    parser = _Parser(
        prog="nce",
        description="Effective properties of two-phase materials, from their images.",
        epilog="Each command has its own help: nce estimate --help",
    )
    parser.add_argument("--version", action="version", version=f"nce {version()}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    parsers = {name: _add_command(name, commands.add_parser) for name in _COMMANDS}
    if not argv:
        parser.print_help()
        parser.exit(2)
    if argv[0] not in parsers:
        return parser.parse_args(argv)
    name, *arguments = argv
    command = parsers[name]
    # Files may stand between options, which a parser with commands does not allow.
    options = command.parse_intermixed_args(arguments, Namespace(command=name, typed=argv))
    if not options.files and not any(getattr(options, plane) for plane in PLANES):
        command.error("name at least one file")
    if options.phase:
        phases = set(options.phase)
        options.phase = phases if len(phases) > 1 else phases.pop()
    if "elastic" in options:
        _check_elastic(options, command)
    if name == "solve":
        _settle_phases(options, command)
    return options


def _check_elastic(options: Namespace, command: ArgumentParser) -> None:
    by_label = dict(getattr(options, "label", None) or ())
    values = [options.matrix, options.inclusion, *by_label.values()]
    if not options.elastic and any(isinstance(value, tuple) for value in values):
        command.error("a phase has two numbers, so add --elastic. A decimal needs a point, as 1.5")
    if options.elastic and any(value and not isinstance(value, tuple) for value in values):
        command.error("with --elastic, a phase is Young's modulus,Poisson's ratio, as 70,0.3; or 0")
    for name in ("wavenumber", "damping", "polarisation", "contact"):
        if options.elastic and getattr(options, name, None) is not None:
            command.error(f"--{name} does not go with --elastic")


def _settle_phases(options: Namespace, command: ArgumentParser) -> None:
    """`solve` takes two phases or labels."""
    faces = (options.label or options.extrapolate) and not options.elastic
    options.contact = options.contact or ("faces" if faces else "corners")
    if not options.label:
        if options.matrix is None or options.inclusion is None:
            command.error("give --matrix and --inclusion, or a --label for each phase")
        return
    for name in ("matrix", "inclusion", "phase", "wavenumber", "damping", "polarisation"):
        if getattr(options, name) is not None:
            command.error(f"--label gives every phase its conductivity, so leave out --{name}")
    for label, value in options.label:
        if dict(options.label)[label] != value:
            command.error(f"--label gives the label {label} two values")


def version() -> str:
    return nce.__version__


def _add_command(name: str, add_parser: Callable[..., ArgumentParser]) -> ArgumentParser:
    purpose, example = _COMMANDS[name]
    inputs = {"fit": "TABLE", "predict": "MODEL FILE..."}.get(name, "FILE...")
    command = add_parser(
        name,
        help=purpose,
        description=purpose[0].upper() + purpose[1:] + ".",
        usage=f"nce {name} {inputs} [options]",
        epilog=f"example:\n  nce {name} {example}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    _add_inputs(name, command)
    if name in ("estimate", "solve", "fit"):
        _add_physics(name, command)
    _add_method(name, command)
    _add_reading(command)
    _add_output(command)
    return command


def _add_inputs(name: str, command: ArgumentParser) -> None:
    add = command.add_argument
    if name == "fit":
        add("files", nargs=1, metavar="TABLE", help="a CSV, TSV or xlsx table, or its folder")
    elif name in ("tortuosity", "solve"):
        add("files", nargs="+", metavar="FILE", help="each is one sample; a folder holds slices")
    else:
        if name == "predict":
            add("model", metavar="MODEL", help="a file written by nce fit")
        add("files", nargs="*", metavar="FILE", help="one sample's images, or a table of samples")
        for plane in PLANES:
            help = f"sections with {plane[0]} along their rows and {plane[1]} down their columns"
            add(f"--{plane}", nargs="+", action="extend", default=[], metavar="FILE", help=help)
        add("--each", action="store_true", help="take each FILE or folder as a sample of its own")


def _add_physics(name: str, command: ArgumentParser) -> None:
    add = command.add_argument_group("the phases").add_argument
    number: dict[str, Any] = {"type": _property, "required": name != "solve", "metavar": "VALUE"}
    add("--matrix", **number, help="the conductivity of all but --phase, in any unit")
    add("--inclusion", **number, help="the conductivity of --phase, in the same unit")
    help = "for stiffness: each value is then Young's modulus,Poisson's ratio; or 0 for pores"
    add("--elastic", action="store_true", help=help)
    if name == "solve":
        help = "or, for any number of phases, each stored label's conductivity; repeat it"
        add("--label", type=_labelled, action="append", metavar="LABEL=VALUE", help=help)
    if name != "estimate":
        help = "for waves, in radians per pixel; the values are then permittivities, as 2.1+0.03i"
        add("--wavenumber", type=float, metavar="K", help=help)
        add("--damping", type=float, help="for waves (default: 0.05)")
        add("--polarisation", choices=["in-plane", "out-of-plane"], help="for waves")


def _add_method(name: str, command: ArgumentParser) -> None:
    add = command.add_argument_group("the calculation").add_argument
    if name in ("estimate", "predict"):
        add("--fraction", type=_share, help="the inclusion's known fraction, as 0.3 or 30%%")
    if name == "tortuosity":
        add("--axes", dest="along", default="xyz", metavar="XYZ", help="which (default: xyz)")
        help = "answer only for the voxels as they are, as TauFactor does"
        add("--no-extrapolate", dest="extrapolate", action="store_false", help=help)
        help = "also solve parts of the sample, to see whether it is large enough"
        add("--check-size", action="store_true", help=help)
    if name == "solve":
        boundaries = ["periodic", "plates", "dirichlet"]
        help = "default: periodic, or plates with a mask or --label"
        add("--boundary", choices=boundaries, help=help)
        help = "what pixels must share to conduct (default: corners, or faces with --label or "
        add("--contact", choices=["corners", "faces"], help=help + "--extrapolate)")
        help = "also give the limit of fine voxels, to compare with a laboratory"
        add("--extrapolate", action="store_true", help=help)
    if name in ("tortuosity", "solve"):
        add("--tolerance", type=float, help="the relative error allowed")
    if name == "fit":
        add("--output", "-o", required=True, metavar="MODEL", help="the file to save the model in")
        add("--dimension", type=int, choices=[2, 3], help="3 for sections of 3D materials")
        add("--order", type=int, choices=[2, 3], default=3, help="of the series (default: 3)")
        add("--fit-inclusion", action="store_true", help="take --inclusion as only a first guess")


def _add_reading(command: ArgumentParser) -> None:
    add = command.add_argument_group("reading the images").add_argument
    help = f"the inclusion, or the pores: {_PHASES}. Repeat it to join several"
    add("--phase", type=_phase, action="append", help=help)
    add("--threshold", type=_threshold, metavar="VALUE", help="for greys: auto, otsu or a number")
    help = "a value or R,G,B that is not the sample; may be repeated"
    add("--outside", type=_label, action="append", metavar="VALUE", help=help)
    add("--mask", metavar="FILE", help="an image that is nonzero inside the sample; or auto")
    add("--crop", metavar="RANGES", help="in [z,]y,x order, as 0:880,: ; or auto")
    add("--spacing", type=_numbers, metavar="X,Y[,Z]", help="a pixel's sides, overriding the file")
    add("--shape", type=_numbers, metavar="[NZ,]NY,NX", help="of a raw file")
    add("--dtype", metavar="TYPE", help="of a raw file, as uint8 or '>u2'")
    add("--dataset", metavar="NAME", help="the array, in a file that holds several")
    add("--channel", type=int, metavar="N", help="the one channel to read, counted from 0")
    add("--stored-axes", dest="axes", metavar="AXES", help="the file's own axes, as zyx or yxc")


def _add_output(command: ArgumentParser) -> None:
    add = command.add_argument_group("output, and many samples").add_argument
    add("--json", action="store_true", help="print JSON instead of a table")
    add("--report", metavar="FILE.html", help="also write a page with pictures")
    add("--jobs", "-j", type=_jobs, default=1, metavar="N", help="samples at once; -1: all cores")
    add("--dask", metavar="ADDRESS", help="share the samples on a Dask cluster, as tcp://host:8786")


def _numbers(text: str) -> tuple[float, ...]:
    try:
        values = [float(part) for part in re.split(r"[,x×\s]+", text.strip("()[] "))]
    except ValueError:
        raise ArgumentTypeError(f"must be numbers separated by commas, got {text!r}") from None
    return tuple(int(value) if value.is_integer() else value for value in values)


def _label(text: str) -> float | tuple[float, ...]:
    values = _numbers({"true": "1", "false": "0"}.get(text.lower(), text))
    return values[0] if len(values) == 1 else values


def _labelled(text: str) -> tuple[float, float | tuple[float, ...]]:
    label, _, value = text.partition("=")
    try:
        (stored,) = _numbers(label)
        return stored, _numbers(value) if "," in value else float(value)
    except (ValueError, ArgumentTypeError):
        message = f"must be a stored value and its conductivity, as 2=0.05; got {text!r}"
        raise ArgumentTypeError(message) from None


def _phase(text: str) -> str | float | tuple[float, ...]:
    from nce.lab.segmentation.split import WORDS

    if text.lower() in WORDS:
        return text.lower()
    try:
        return _label(text)
    except ArgumentTypeError:
        message = f"must be {_PHASES}; got {text!r}"
        raise ArgumentTypeError(message) from None


def _threshold(text: str) -> str | float:
    try:
        return text.lower() if text.lower() in ("auto", "otsu") else float(text)
    except ValueError:
        raise ArgumentTypeError(f"must be auto, otsu or a number, got {text!r}") from None


def _property(text: str) -> float | complex | tuple[float, ...]:
    if "," in text:
        return _numbers(text)
    try:
        value = complex(re.sub("i$", "j", text.replace(" ", "")))
    except ValueError:
        raise ArgumentTypeError(f"must be a number such as 1.5, got {text!r}") from None
    return value if value.imag else value.real


def _share(text: str) -> float:
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise ArgumentTypeError(f"must be like 0.3 or 30%, got {text!r}") from None


def _jobs(text: str) -> int:
    if not re.fullmatch(r"-1|[1-9]\d*", text):
        raise ArgumentTypeError(f"must be at least 1, or -1 for all cores, got {text!r}")
    return int(text)
