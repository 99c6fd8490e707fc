/* Timing a round, the same way for the farm and for its rivals. */
#ifndef TIMING_H
#define TIMING_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { LONGEST_INPUT = 512, MOST_NODES = 16 };

static inline double microseconds(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return (double)t.tv_sec * 1e6 + (double)t.tv_nsec / 1e3;
}

static inline long argument(char *argv[], int k) { return strtol(argv[k], NULL, 10); }

static inline void insist(int holds, const char *what) {
  if (holds) return;
  fprintf(stderr, "benchmark: %s\n", what);
  exit(1);
}

static inline int ascending(const void *a, const void *b) {
  double x = *(const double *)a, y = *(const double *)b;
  return (x > y) - (x < y);
}

/* Nodes that share a core finish their rounds in pairs, one long and one
   short, so a sample is the mean of BATCH rounds.  The 99th percentile is of
   single rounds. */
enum { BATCH = 8 };

/* Calls round(k, state) for k = 0, 1, ..., warming up until the rings have been
   round once.  If asked to, prints the median, 99th percentile and mean. */
static inline void time_rounds(long rounds, void (*round)(long, void *), void *state, int print) {
  long batches = rounds / BATCH, k = 0;
  double *single = calloc((size_t)rounds, sizeof *single), *batch = calloc((size_t)batches, sizeof *batch);
  insist(single && batch, "no memory");
  while (k < (rounds < 2500 ? rounds : 2500)) round(k++, state);
  double start = microseconds(), before = start;
  for (long j = 0; j < batches * BATCH; j++) {
    round(k++, state);
    double after = microseconds();
    single[j] = after - before;
    batch[j / BATCH] += single[j] / BATCH;
    before = after;
  }
  qsort(single, (size_t)(batches * BATCH), sizeof *single, ascending);
  qsort(batch, (size_t)batches, sizeof *batch, ascending);
  if (print)
    printf("%.3f %.3f %.3f\n", batch[batches / 2], single[batches * BATCH * 99 / 100],
           (before - start) / (double)(batches * BATCH));
  free(single);
  free(batch);
}

#endif
