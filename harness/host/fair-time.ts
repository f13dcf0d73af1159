// Time-outs that leave out the time which the host took from the guest, so that a slow host fails no firmware.

/** While this process is well, it shows a sign of life this often. */
const beatMs = 100;
/** Guests are held once it has shown none for this long: less than iPXE's and edk2's shortest waits for a peer. */
export const holdAfterMs = 200;

/** Called at each beat. Gives how much of the time since the last one its machine could not use. */
type Watcher = (elapsedMs: number) => number;

const watchers = new Set<Watcher>();
let heart: NodeJS.Timeout | undefined;
let lastBeatMs = 0;
let lostMs = 0;
let lastAbsence = {ms: 0, endMs: Number.NEGATIVE_INFINITY};

function beat(): void {
  const now = performance.now();
  const elapsedMs = now - lastBeatMs;
  lastBeatMs = now;
  if (elapsedMs > holdAfterMs) lastAbsence = {ms: elapsedMs, endMs: now};
  lostMs += Math.max(0, elapsedMs - holdAfterMs, ...[...watchers].map(watcher => watcher(elapsedMs)));
}

function catchUp(): void {
  if (heart === undefined) {
    lastBeatMs = performance.now();
    heart = setInterval(beat, beatMs).unref();
  } else if (performance.now() - lastBeatMs > holdAfterMs) beat();
}

/** Until the returned function is called. */
export function onBeat(watcher: Watcher): () => void {
  catchUp();
  watchers.add(watcher);
  return () => void watchers.delete(watcher);
}

/** For how long this process did not run, if it has only just come back. */
export function recentAbsenceMs(): number | undefined {
  catchUp();
  return performance.now() - lastAbsence.endMs < holdAfterMs ? lastAbsence.ms : undefined;
}

/** A clock in milliseconds that stands still while the host keeps the guests from running. */
export function fairNow(): number {
  catchUp();
  return performance.now() - lostMs;
}

/** Like setTimeout(). Gives the function that cancels it. */
export function fairTimeout(ms: number, action: () => void): () => void {
  const dueMs = fairNow() + ms;
  const check = (): void => {
    beat();
    const leftMs = dueMs - (performance.now() - lostMs);
    if (leftMs < 1) action();
    else timer = setTimeout(check, Math.max(leftMs, 10));
  };
  let timer = setTimeout(check, ms);
  return () => clearTimeout(timer);
}
