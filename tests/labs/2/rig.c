/* usage: lab2 ROUNDS R...   For each R, count the rounds whose vote is right. */
#include "lab.h"

static int count_right(VotingFarm_t *vf, int rounds, double r)
{
  uint64_t dice = EPX_Random();
  int right = 0;
  for (int round = 1; round <= rounds; round++) {
    int truth = true_value(round), mine = uniform(&dice) < r ? truth : -1 - this_node();
    VF_result_t result = vote_on(vf, &mine, sizeof mine);
    right += result.outcome == VF_SUCCESS && *(const int *)result.vote == truth;
  }
  return right;
}

static void show(double r, int right, int rounds)
{
  Interval c = confidence(right, rounds);
  const char *verdict = c.low > r ? "helps" : c.high < r ? "hurts" : "cannot tell";
  printf("N=%d R=%g: %d of %d right, interval %.4f to %.4f, predicted %.4f, %s\n",
         node_count(), r, right, rounds, c.low, c.high, predicted(node_count(), r), verdict);
}

int main(int argc, char **argv)
{
  require(argc > 2, "usage: lab2 ROUNDS R...");
  double rounds = number(argv[1]);
  require(rounds >= 1 && rounds <= 1e9, "ROUNDS must be from 1 to 1000000000");
  VotingFarm_t *vf = whole_farm(VF_distance_int);
  for (int k = 2; k < argc; k++) {
    double r = number(argv[k]);
    require(r >= 0 && r <= 1, "R must be from 0 to 1");
    int right = count_right(vf, (int)rounds, r);
    if (this_node() == 0) show(r, right, (int)rounds);
  }
  VF_free(vf);
  return 0;
}
