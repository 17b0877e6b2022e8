for (const slider of document.querySelectorAll(".slider")) {
  const input = slider.querySelector("input");
  input.addEventListener("input", () => {
    slider.querySelector("output").value = input.value;
    slider.querySelectorAll(".frame").forEach((frame, k) => {
      frame.hidden = k !== input.valueAsNumber;
    });
  });
}
