/* One vote on doubles, for rules.t to compare with votes.tsv:

       vote RULE EPSILON SCALING BALLOT...

   prints the vote, or "fail".  RULE is a number, and "-" an absent ballot. */
#include <vf_rules.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { FIRST_BALLOT = 4, MOST = 16 };

int main(int argc, char **argv) {
  int n = argc - FIRST_BALLOT;
  if (n < 1 || n > MOST) return 2;

  VF_rule_t rule = {.algorithm = (int)strtol(argv[1], NULL, 10),
                    .epsilon = strtod(argv[2], NULL),
                    .scaling = strtod(argv[3], NULL),
                    .distance = VF_distance_double};
  double values[MOST];
  VF_ballot_t ballots[MOST];
  for (int k = 0; k < n; k++) {
    const char *word = argv[FIRST_BALLOT + k];
    values[k] = strtod(word, NULL);
    ballots[k].data = strcmp(word, "-") == 0 ? NULL : &values[k];
    ballots[k].size = sizeof values[k];
  }

  double vote;
  VF_result_t result;
  if (VF_vote(&rule, ballots, n, &vote, &result) != 0) return 1;
  if (result.outcome == VF_SUCCESS) printf("%.17g\n", vote);
  else puts("fail");
  return 0;
}
