// The sentence at the foot of the window, which a screen reader also speaks.

const MILLISECONDS_PER_LETTER = 60;
const LEAST_MILLISECONDS = 3500;

const message = document.getElementById("message");
let timer;

/** Show a sentence, or nothing if it is empty. An error stays until it is closed or replaced. */
export function say(text, isError = false) {
  clearTimeout(timer);
  message.hidden = !text;
  message.classList.toggle("error", isError);
  message.firstElementChild.textContent = document.getElementById("spoken").textContent = text;
  if (text && !isError) timer = setTimeout(() => say(""), LEAST_MILLISECONDS + MILLISECONDS_PER_LETTER * text.length);
}

message.querySelector("button").addEventListener("click", () => say(""));
