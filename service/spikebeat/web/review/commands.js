// Every command once: its name, its keys, when it applies, and what it does.

import { find } from "../shared/dom.js";
import { CLASSES, DOUBTFUL_BELOW, LABELS } from "../shared/terms.js";
import { addBeat, labelBeat, labelFamily, markUnreadable, removeBeat, undo } from "./corrections.js";
import { nudge, stepToBeat, stepToEpisode } from "./navigation.js";

/** By id. One that `repeats` goes on while its key is held. */
export function commandsOf(review) {
  const { view } = review;
  const hasPlace = () => review.beat || review.cursorS !== null;
  const hasFamily = () => review.family && !find("#families").hidden;
  const familyHasBeats = () => hasFamily() && review.family.label;

  const steps = (id, name, [back, forth], step, more = {}) => ({
    [`previous-${id}`]: {
      title: `Previous ${name}`,
      keys: [back],
      repeats: true,
      run: () => step(-1),
      ...more,
    },
    [`next-${id}`]: {
      title: `Next ${name}`,
      keys: [forth],
      repeats: true,
      run: () => step(1),
      ...more,
    },
  });
  const beatSteps = (id, name, keys, filter, more) =>
    steps(id, name, keys, (direction) => stepToBeat(review, direction, name, filter()), more);
  const labels = (target, modifier, applies, label) =>
    Object.fromEntries(
      LABELS.map((each, index) => [
        `${target}-${each}`,
        {
          title: `Label the ${target} ${each}: ${CLASSES[each].toLowerCase()}`,
          keys: [`${modifier}${index + 1}`],
          applies,
          run: () => label(review, each),
        },
      ]),
    );

  return {
    ...steps("second", "second, or move the cursor", ["←", "→"], (way) => nudge(review, way)),
    ...steps("page", "page", ["PageUp", "PageDown"], (way) => view.moveBy(way * 0.9 * view.spanS)),
    start: {
      title: "Start of the recording",
      keys: ["Home"],
      run: () => view.moveTo(0),
    },
    end: {
      title: "End of the recording",
      keys: ["End"],
      run: () => view.moveTo(Infinity),
    },
    ...beatSteps("beat", "beat", ["Shift+B", "B"], () => ({})),
    ...beatSteps("V", "V beat", ["Shift+V", "V"], () => ({ label: "V" })),
    ...beatSteps("S", "S beat", ["Shift+S", "S"], () => ({ label: "S" })),
    ...beatSteps("doubtful", "doubtful beat", ["Shift+D", "D"], () => ({
      max_confidence: DOUBTFUL_BELOW,
    })),
    ...steps("episode", "episode", ["Shift+E", "E"], (way) => stepToEpisode(review, way)),
    ...beatSteps(
      "member",
      "beat of the family",
      ["Shift+F", "F"],
      () => ({ family: review.family.id }),
      {
        applies: familyHasBeats,
      },
    ),
    ...labels("beat", "", hasPlace, labelBeat),
    add: { title: "Add a beat at the cursor", keys: ["A"], run: () => addBeat(review) },
    remove: {
      title: "Remove the beat",
      keys: ["Delete", "Backspace"],
      applies: () => review.beat,
      run: () => removeBeat(review),
    },
    ...labels("family", "Shift+", hasFamily, labelFamily),
    "confirm-family": {
      title: "Confirm the family",
      keys: ["C"],
      applies: familyHasBeats,
      run: () => labelFamily(review, review.family.label),
    },
    "remove-family": {
      title: "Remove the family",
      keys: ["Shift+Delete"],
      applies: familyHasBeats,
      run: () => labelFamily(review, null),
    },
    "mark-unreadable": {
      title: "Mark the finding as unreadable",
      keys: ["U"],
      applies: () => review.episode?.kind,
      run: () => markUnreadable(review),
    },
    undo: {
      title: "Undo the last correction",
      keys: ["Z", "Ctrl+Z"],
      applies: () => review.corrections.length,
      run: () => undo(review),
    },
    deselect: {
      title: "Select nothing",
      keys: ["Escape"],
      run: () => review.select(null),
    },
    help: { title: "Show the keys", keys: ["?"], run: () => find("#help").showModal() },
  };
}
