/* usage: lab8 [DECAY EXCLUDE_AT READMIT_AT]   Voter 1 has passing faults, and voter 2
   a lasting one. Node 0 prints a line a round. Link with a -DSERVERNET library. */
#include <math.h>
#include <server.h>
#include "lab.h"

enum { ROUNDS = 170, PASSING = 1, LASTING = 2 };
enum { LONGEST_BURST = 3, LEAST_GAP = 40, ILLNESS = 80, RELAPSE = 5 };

/* For each round, the set of voters that go wrong in it. */
static void plan_faults(uint64_t dice, uint64_t wrong[ROUNDS + 1])
{
  for (int round = 1 + below(&dice, 20); round <= ROUNDS; round += LEAST_GAP + below(&dice, 10)) {
    int burst = below(&dice, 2) ? LONGEST_BURST : 1 + below(&dice, LONGEST_BURST);
    for (; burst > 0 && round <= ROUNDS; burst--) wrong[round++] |= 1 << PASSING;
  }
  int onset = 21 + below(&dice, 20);
  for (int round = onset; round < onset + ILLNESS; round += RELAPSE) wrong[round] |= 1 << LASTING;
}

/* The agent keeps its scores to itself, so we follow them by the same recurrence.
   The exclusions are the agent's own: no voter is absent for any other reason. */
static void show_round(const Tuning *t, const VF_result_t *r, uint64_t wrong)
{
  static double alpha[LASTING + 1];
  for (int k = PASSING; k <= LASTING; k++)
    alpha[k] = fmin(wrong >> k & 1 ? alpha[k] + 1 : alpha[k] * t->decay, 2 * t->exclude_at);
  printf("round %d: wrong %s, ", (int)r->round, set_name(wrong));
  printf("excluded %s, alpha %.3f %.3f\n", set_name(r->absent), alpha[PASSING], alpha[LASTING]);
}

int main(int argc, char **argv)
{
  require(node_count() == 5, "this lab needs -n 5");
  require(argc == 1 || argc == 4, "usage: lab8 [DECAY EXCLUDE_AT READMIT_AT]");
  Tuning t = argc == 4 ? (Tuning){number(argv[1]), number(argv[2]), number(argv[3])} : tuning;
  require(EPX_TuneAgent(t.decay, t.exclude_at, t.readmit_at) == 0,
          "the tuning needs 0 <= decay <= 1 and 0 <= readmit_at < exclude_at");
  uint64_t wrong[ROUNDS + 1] = {0};
  plan_faults(common_stream(), wrong);
  VotingFarm_t *vf = whole_farm(VF_distance_int);
  for (int round = 1; round <= ROUNDS; round++) {
    await_round(round, PERIOD);
    int mine = wrong[round] >> this_node() & 1 ? -this_node() : true_value(round);
    VF_result_t r = vote_on(vf, &mine, sizeof mine);
    if (this_node() == 0) show_round(&t, &r, wrong[round]);
  }
  VF_free(vf);
  return 0;
}
