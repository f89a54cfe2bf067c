// Puts off the work for a part of the page until that part can be seen.

const waiting = new Map();
const inView = new Set();

function catchUp(all) {
  for (const [node, work] of waiting) {
    if (all || (inView.has(node) && !document.hidden)) {
      waiting.delete(node);
      work();
    }
  }
}

const observer = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) inView[isIntersecting ? "add" : "delete"](target);
  catchUp(false);
});
document.addEventListener("visibilitychange", () => catchUp(false));
addEventListener("beforeprint", () => catchUp(true));

/** Do `work` now if `node` is in view, or else when it comes into view, unless newer work comes first. */
export function whenInView(node, work) {
  if (inView.has(node) && !document.hidden) {
    waiting.delete(node);
    work();
  } else {
    waiting.set(node, work);
    observer.observe(node);
  }
}

export function forget(node) {
  observer.unobserve(node);
  waiting.delete(node);
  inView.delete(node);
}
