// A sound for each new alert, on any network, once the operator has turned it on.

import { askForRefresh } from "./live.js";

const NOTES_HZ = [880, 660, 880, 660];
const NOTE_S = 0.18;

let audio;
let known;

export const soundIsOn = () => localStorage.sound === "on";

/** After a page loads, browsers keep it silent until someone clicks or types in it. */
export const soundIsBlocked = () => soundIsOn() && audio?.state !== "running";

function wake() {
  if (!soundIsOn()) return;
  audio ??= Object.assign(new AudioContext(), { onstatechange: askForRefresh });
  audio.resume();
}

function ring() {
  const tone = new OscillatorNode(audio, { type: "triangle" });
  NOTES_HZ.forEach((hz, index) => tone.frequency.setValueAtTime(hz, audio.currentTime + index * NOTE_S));
  tone.connect(new GainNode(audio, { gain: 0.4 })).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + NOTES_HZ.length * NOTE_S);
}

/** Turning it on plays the sound, so that the operator can set the volume. */
export function switchSound() {
  localStorage.sound = soundIsOn() ? "off" : "on";
  wake();
  if (soundIsOn()) ring();
}

/** Alerts that were open when the page loaded make no sound, nor does undoing their acknowledgement. */
export function ringForNewAlerts(networks) {
  const open = networks.flatMap(({ id, newest_open }) => newest_open.map((alert) => `${id}/${alert}`));
  const anyNew = known && open.some((alert) => !known.has(alert));
  known ??= new Set();
  for (const alert of open) known.add(alert);
  if (anyNew && soundIsOn() && !soundIsBlocked()) ring();
}

wake();
for (const type of ["click", "keydown"]) addEventListener(type, wake);
