// Files in, by a button or by dropping one on the page, and files out.
import { send } from "./actions.js";
import { say } from "./message.js";
import { complain } from "./screen.js";
import { addressOf, inTurn, request } from "./server.js";

const KEEP_DOWNLOAD_MILLISECONDS = 60_000;

function upload(file, role) {
  const limit = Number(document.body.dataset.maxUpload);
  if (file.size > limit) say(`${file.name} is over the page's limit of ${limit / 1e6} MB. Use the command line.`, true);
  else send(addressOf("/upload", { role, name: file.name }), file);
}

document.addEventListener("change", ({ target }) => {
  if (!target.dataset.upload || !target.files.length) return;
  upload(target.files[0], target.dataset.upload);
  // So that the same file can be chosen again after it is mended.
  target.value = "";
});

const hasFiles = (event) => event.dataTransfer.types.includes("Files");
// Elsewhere, a dropped file is more likely to be a list of rules than new data.
const takesDrops = () => ["start", "data"].includes(document.getElementById("app").dataset.at);

document.addEventListener("dragover", (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  document.body.classList.toggle("dropping", takesDrops());
});

document.addEventListener("dragleave", (event) => {
  if (!event.relatedTarget) document.body.classList.remove("dropping");
});

document.addEventListener("drop", (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  document.body.classList.remove("dropping");
  const files = event.dataTransfer.files;
  if (!takesDrops()) say("To add a file here, use its button. To open other data, drop it on the Data step.", true);
  else if (files.length === 1) upload(files[0], "data");
  else say("Drop one file: the one with the scores. You can add the others afterwards.", true);
});

// A download is fetched first, so that a format which cannot hold this result gives a sentence and not a broken file.
document.addEventListener("click", (event) => {
  const link = event.target.closest("a[download]");
  if (!link) return;
  event.preventDefault();
  inTurn(async () => {
    const response = await request(link.href);
    const name = decodeURIComponent(response.headers.get("content-disposition").split("''")[1]);
    const href = URL.createObjectURL(await response.blob());
    Object.assign(document.createElement("a"), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), KEEP_DOWNLOAD_MILLISECONDS);
    say(`Downloaded ${name}.`);
  }).catch(complain);
});
