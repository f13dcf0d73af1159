/*
 * A driver or an application for tests of coverage. It does what CHOICE says, which the compiler does not know.
 * Each line with a comment is one that a test asks about. Builds with different values of CHOICE differ in their code.
 */
typedef unsigned long long word;
#define APART __attribute__((noipa))

enum { LEFT, RIGHT, FAULT };

static volatile word steps, divisor;

static APART word choice(void) {
  return CHOICE;
}

static inline __attribute__((always_inline)) void inlined(word amount) {
  steps += amount; /* inlined */
}

static APART void go_left(void) {
  inlined(2); /* left */
}

static APART void go_right(void) {
  inlined(3); /* right */
}

static APART void fault(void) {
  steps = 5; /* before the fault */
  steps = steps / divisor; /* fault */
  steps = 7; /* after the fault */
}

word efi_main(void) {
  word chosen = choice(); /* entry */
  if (chosen == LEFT) {
    go_left(); /* branch to the left */
  } else if (chosen == RIGHT) {
    go_right(); /* branch to the right */
  } else {
    fault();
  }
  if (steps == 100) {
    do { go_left(); } while (0); /* never */
  }
  return 0;
}
