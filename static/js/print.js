// Shows the buttons that print the page. Without a script, the browser's own command does the same.
for (const button of document.querySelectorAll("button[data-print]")) {
  button.removeAttribute("hidden");
  button.addEventListener("click", () => print());
}
