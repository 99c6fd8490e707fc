/* usage: lab3 [all [EPSILON]]   Five encoders read one shaft; 0 and 3 are unsound.
   Try the student's rule and list its mistakes, or tabulate all seven rules. */
#include "lab.h"

enum { ROUNDS = 200, NODES = 5, UNSOUND = 1 << 0 | 1 << 3, NOISE = 2, GROSS = 8 };
enum { NO_VOTE, OFF, FRAMED, MISSED, MISTAKES };

typedef struct {
  double angle, error[NODES];
} Scene;

static double wrapped(double x)
{
  return x - TURN * floor(x / TURN);
}

static double unsound_error(uint64_t *dice)
{
  int kind = below(dice, 10);
  double x = 2 * uniform(dice) - 1;
  return kind == 0 ? NAN : kind < 3 ? x * TURN / 2 : x * 12;
}

/* The shaft rests near zero for a quarter of the time. */
static Scene next_scene(uint64_t *dice)
{
  Scene s;
  bool resting = below(dice, 4) == 0;
  s.angle = wrapped((uniform(dice) - 0.5) * (resting ? 2 * NOISE : TURN));
  for (int k = 0; k < NODES; k++)
    s.error[k] = UNSOUND >> k & 1 ? unsound_error(dice) : (2 * uniform(dice) - 1) * NOISE;
  return s;
}

static void find_mistakes(const Scene *s, const VF_result_t *r, bool made[MISTAKES])
{
  made[NO_VOTE] = r->outcome != VF_SUCCESS;
  if (made[NO_VOTE]) return;
  made[OFF] = !(fabs(remainder(*(const double *)r->vote - s->angle, TURN)) <= NOISE);
  made[FRAMED] = (r->dissented | r->spoiled) & ~(uint64_t)UNSOUND;
  for (int k = 0; k < NODES; k++)
    if (!(fabs(s->error[k]) <= GROSS) && r->agreed >> k & 1) made[MISSED] = true;
}

static void list_mistakes(int round, const Scene *s, const bool made[MISTAKES])
{
  static const char *const text[] = {"there was no vote", "the vote was more than 2 off",
                                     "a sound encoder was blamed", "a gross error was not blamed"};
  for (int m = 0; m < MISTAKES; m++) {
    if (!made[m]) continue;
    printf("round %d: %s; shaft %.1f, readings", round, text[m], s->angle);
    for (int k = 0; k < NODES; k++) printf(" %.1f", wrapped(s->angle + s->error[k]));
    printf("\n");
  }
}

/* The stream is passed by value, so that every rule meets the same scenes. */
static void try_rule(VotingFarm_t *vf, int algorithm, uint64_t dice, bool alone)
{
  static const char *const name[] = {"exact consensus", "majority", "median", "plurality",
                                     "weighted average", "simple majority", "simple average"};
  int total[MISTAKES] = {0};
  require(VF_control(vf, VFO_Set_Algorithm(algorithm)) == 0, "there is no such rule");
  for (int round = 1; round <= ROUNDS; round++) {
    if (alone) await_round(round, PERIOD);
    Scene s = next_scene(&dice);
    double mine = wrapped(s.angle + s.error[this_node()]);
    VF_result_t r = vote_on(vf, &mine, sizeof mine);
    bool made[MISTAKES] = {false};
    find_mistakes(&s, &r, made);
    for (int m = 0; m < MISTAKES; m++) total[m] += made[m];
    if (alone && this_node() == 1) list_mistakes(round, &s, made);
  }
  if (this_node() == 1)
    printf("%-16s %d rounds: %3d no vote, %3d off, %3d framed, %3d missed\n", name[algorithm],
           ROUNDS, total[NO_VOTE], total[OFF], total[FRAMED], total[MISSED]);
}

int main(int argc, char **argv)
{
  require(node_count() == NODES, "this lab needs -n 5");
  require(argc == 1 || (argc <= 3 && !strcmp(argv[1], "all")), "usage: lab3 [all [EPSILON]]");
  uint64_t dice = common_stream();
  VotingFarm_t *vf = whole_farm(distance);
  require(VF_control(vf, VFO_Set_Epsilon(argc > 2 ? number(argv[2]) : epsilon)) == 0,
          "epsilon must be a number, and not negative");
  if (argc == 1) try_rule(vf, rule, dice, true);
  else
    for (int algorithm = 0; algorithm < VF_NB_ALGS; algorithm++) try_rule(vf, algorithm, dice, false);
  VF_free(vf);
  return 0;
}
