/* usage: floor ROUNDS BYTES NODES
   The least that an exchange can cost: each process writes its input in shared
   memory and reads all the others', yielding while it waits. */
#include "timing.h"

#include <sched.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

typedef struct {
  _Alignas(64) atomic_long rounds;
  char input[2][LONGEST_INPUT]; /* nobody can be two rounds ahead */
} Slot;

typedef struct {
  Slot *slot;
  long me, nodes;
  size_t size;
  char all[MOST_NODES][LONGEST_INPUT];
} State;

static void one_round(long k, void *state) {
  State *s = state;
  s->all[s->me][0] = (char)k;
  memcpy(s->slot[s->me].input[k % 2], s->all[s->me], s->size);
  s->slot[s->me].rounds = k + 1;
  for (long j = 0; j < s->nodes; j++) {
    while (s->slot[j].rounds <= k) sched_yield();
    memcpy(s->all[j], s->slot[j].input[k % 2], s->size);
    insist(s->all[j][0] == (char)k, "the exchange is wrong");
  }
}

int main(int argc, char *argv[]) {
  insist(argc == 4, "usage: floor ROUNDS BYTES NODES");
  State s = {.size = (size_t)argument(argv, 2), .nodes = argument(argv, 3)};
  s.slot = mmap(NULL, MOST_NODES * sizeof(Slot), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  insist(s.slot != MAP_FAILED, "no memory");
  for (long k = 1; k < s.nodes && s.me == 0; k++)
    if (fork() == 0) s.me = k;
  time_rounds(argument(argv, 1), one_round, &s, s.me == 0);
  while (wait(NULL) > 0) continue;
  return 0;
}
