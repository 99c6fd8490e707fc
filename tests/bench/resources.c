/* Node 0 prints its resident kilobytes after 100,000 and 1,000,000 rounds, and
   the percentage of a core that it then uses while idle for three seconds. */
#include "timing.h"

#include <vf.h>

static long resident_kilobytes(void) {
  char text[100] = "", *rest;
  FILE *file = fopen("/proc/self/statm", "r");
  insist(file && fgets(text, sizeof text, file), "cannot read statm");
  fclose(file);
  strtol(text, &rest, 10);
  return strtol(rest, NULL, 10) * 4;
}

int main(void) {
  const RootProc_t *machine = GET_ROOT()->ProcRoot;
  VotingFarm_t *vf = VF_open(1, VF_distance_int);
  for (int k = 0; k < machine->nProcs; k++) VF_add(vf, k, 1);
  insist(VF_run(vf) == 0, "no farm");
  long early = resident_kilobytes();
  for (int k = 1; k <= 1000000; k++) {
    VF_result_t r;
    insist(VF_round(vf, &k, sizeof k, &r) == 0 && r.outcome == VF_SUCCESS, "a round fails");
    if (k == 100000) early = resident_kilobytes();
  }
  long late = resident_kilobytes();
  clock_t busy = clock();
  TimeWait(TimeNow() + 3 * CLOCK_TICK);
  if (machine->MyProcID == 0)
    printf("%ld %ld %.4f\n", early, late, (double)(clock() - busy) / CLOCKS_PER_SEC / 3 * 100);
  VF_free(vf);
  return 0;
}
