/* usage: lab4 [TIMEOUT]   A round every half second, after up to 40 ms of work.
   Node 0 always computes a wrong value. */
#include "lab.h"

enum { ROUNDS = 10, CYCLE = 500 * MILLISECOND, MOST_WORK = 40 * MILLISECOND };

static void play_round(VotingFarm_t *vf, int round)
{
  await_round(round, CYCLE);
  TimeWait(TimeNow() + (unsigned)(EPX_Random() % MOST_WORK));
  int mine = true_value(round) + (this_node() == 0 ? 500 : 0);
  unsigned began = TimeNow();
  VF_result_t result = vote_on(vf, &mine, sizeof mine);
  int chosen = setting(&result, mine);
  char action[24] = "holds";
  if (chosen != HOLD) snprintf(action, sizeof action, "sets %d", chosen);
  EPX_Trace("valve", "%s", action);
  printf("round %d, node %d: had %d, waited %u ms, absent %s, %s\n", round, this_node(), mine,
         (TimeNow() - began) / MILLISECOND, set_name(result.absent), action);
}

int main(int argc, char **argv)
{
  VotingFarm_t *vf = whole_farm(VF_distance_int);
  require(VF_control(vf, VFO_Set_Timeout(argc > 1 ? number(argv[1]) : timeout)) == 0,
          "the timeout must be positive and finite");
  for (int round = 1; round <= ROUNDS; round++) play_round(vf, round);
  VF_free(vf);
  return 0;
}
