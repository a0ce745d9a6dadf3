/**
 * Semitones up and down, for a `select`.
 * @param {number} most
 * @returns {[number, string][]}
 */
export function keyChoices(most) {
  const steps = Array.from({ length: 2 * most + 1 }, (_, index) => most - index);
  return steps.map((step) => [
    step,
    step ? `${Math.abs(step)} ${step > 0 ? "higher" : "lower"}` : "Original",
  ]);
}
