// Moves the figures of nce.studies.explorer. Frames are listed with the last slider running fastest.
document.addEventListener("DOMContentLoaded", () => {
  for (const explorer of document.querySelectorAll(".nce-explorer")) {
    const frames = JSON.parse(explorer.querySelector("script").textContent);
    const sliders = explorer.querySelectorAll("input");
    const show = () => {
      let frame = 0;
      for (const slider of sliders) {
        const texts = JSON.parse(slider.dataset.texts);
        const index = slider.valueAsNumber;
        frame = frame * texts.length + index;
        slider.nextElementSibling.textContent = texts[index];
        slider.setAttribute("aria-valuetext", texts[index]);
      }
      explorer.querySelector("img").src = frames[frame];
    };
    explorer.addEventListener("input", show);
    // Going back to a page restores its sliders without an input event.
    window.addEventListener("pageshow", show);
  }
});
