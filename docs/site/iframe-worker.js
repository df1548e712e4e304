// The search runs in a worker, and a page opened from disk may not start one from a file. It may
// start one from text, so build.py appends the worker's code to this script as `searchCode`.
// Zensical fetches a script for this purpose from a CDN unless one has "iframe-worker" in its name.
if (location.protocol === "file:") {
  window.Worker = class extends Worker {
    constructor() {
      super(URL.createObjectURL(new Blob([searchCode], { type: "text/javascript" })));
    }
  };
}
