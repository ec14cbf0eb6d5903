/** Numbers and lists as people read them. */

const LIST = new Intl.ListFormat("en-GB");

export const listed = (items) => LIST.format(items);

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const sentence = (text) => capitalised(text) + (/[^.!?]$/.test(text) ? "." : "");

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

export const percent = (share) => `${Math.round(100 * share)}%`;

/** Seconds as 1:05 or 1:01:05. */
export function clock(seconds) {
  const pad = (number) => String(Math.floor(number) % 60).padStart(2, "0");
  const minutes = Math.floor(seconds / 60);
  const start = minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${pad(minutes)}`;
  return `${start}:${pad(seconds)}`;
}
