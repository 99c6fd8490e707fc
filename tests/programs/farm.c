/* Shows what a farm decides when all its nodes are running: for every number
   of voters, every rule and every size of input, and with many farms at once.
 */
#include "check.h"

#include <limits.h>
#include <math.h>
#include <stddef.h>

static bool masks_are(VF_result_t r, uint64_t agreed, uint64_t dissented,
                      uint64_t spoiled, uint64_t absent) {
  return r.agreed == agreed && r.dissented == dissented &&
         r.spoiled == spoiled && r.absent == absent;
}

static bool voted_about(VF_result_t result, double expected) {
  double vote;
  if (result.outcome != VF_SUCCESS || result.size != sizeof vote) return false;
  memcpy(&vote, result.vote, sizeof vote);
  return fabs(vote - expected) <= 1e-12 * fabs(expected);
}

/* From none to as many as can be masked, starting at a different node each
   round. */
static uint64_t liars_of(int round) {
  uint64_t liars = 0;
  for (int k = 0; k < round % ((nodes() + 1) / 2); k++)
    liars |= bit((round + k) % nodes());
  return liars;
}

/* Right inputs differ a little, within the default epsilon, and liars collude.
 */
static double input_of(int node, int round) {
  return liars_of(round) & bit(node) ? -round : round + node * 1e-6;
}

static void masking(void) {
  VotingFarm_t *farm = start_farm(1, VF_distance_double, PATIENT);
  int votes = 0, masks = 0, numbers = 0, copies = 0;
  for (int round = 1; round <= 40; round++) {
    uint64_t liars = liars_of(round), honest = everyone() & ~liars;
    VF_result_t r = vote_on(farm, input_of(self(), round));
    votes += voted(r, input_of(__builtin_ctzll(honest), round));
    masks += masks_are(r, honest, liars, 0, 0);
    numbers += r.round == (uint64_t)round;
    const VF_result_t *last = VF_result(farm);
    copies += last->round == r.round && masks_are(*last, honest, liars, 0, 0);
  }
  check_int(votes, 40, "every vote is the lowest-numbered right input");
  check_int(masks, 40, "the culprits are named");
  check_int(numbers, 40, "the k-th input belongs to round k");
  check_int(copies, 40, "VF_result gives the last round");
  VF_free(farm);
}

/* Five nodes; the answers were worked out from the definitions. */
static void rules(void) {
  static const struct {
    const char *name;
    int algorithm;
    double inputs[5], vote; /* NaN for a failure */
  } cases[] = {
      {"exact consensus", VFA_EXACT_CONSENSUS, {3, 3, 3, 3, 3}, 3},
      {"no consensus", VFA_EXACT_CONSENSUS, {3, 3, 3, 3, 3.5}, NAN},
      {"majority", VFA_MAJORITY, {9, 2.5, 2, 8, 3}, 2.5},
      {"no majority", VFA_MAJORITY, {0, 1, 2, 50, 60}, NAN},
      {"simple majority", VFA_SIMPLE_MAJORITY, {0, 1, 2, 50, 60}, 1},
      {"plurality", VFA_PLURALITY, {10, 20, 30, 20.5, 40}, 20},
      {"tied plurality", VFA_PLURALITY, {10, 20, 10, 20, 40}, NAN},
      {"median", VFA_MEDIAN, {50, -7, 1e9, 4, 12}, 12},
      {"weighted average", VFA_WEIGHTED_AVG, {1, NAN, 2, NAN, 4}, 111.0 / 59},
      {"simple average", VFA_SIMPLE_AVERAGE, {1, 2, INFINITY, 3, 10}, 4}};
  VotingFarm_t *farm = start_farm(1, VF_distance_double, PATIENT);
  double scaling = 2;
  set(farm, VFO_Set_Epsilon(1));
  set(farm, VFO_Set_Scaling_Factor(&scaling));
  for (int k = 0; k < COUNT(cases); k++) {
    set(farm, VFO_Set_Algorithm(cases[k].algorithm));
    VF_result_t r = vote_on(farm, cases[k].inputs[self()]);
    check(isnan(cases[k].vote)
              ? r.outcome == VF_FAILURE && masks_are(r, 0, 0, 0, 0)
              : voted_about(r, cases[k].vote),
          "%s", cases[k].name);
  }
  check(
      masks_are(*VF_result(farm), bit(3), bit(0) | bit(1) | bit(4), bit(2), 0),
      "an average names who is near it, who is not, and who is spoiled");
  VF_free(farm);
}

/* Five nodes, of which three vote. */
static void placement(void) {
  static const int members[] = {4, 0, 3};
  if (self() == 1 || self() == 2) return;
  VotingFarm_t *farm = VF_open(INT_MAX, VF_distance_double);
  REQUIRE(farm != NULL);
  for (int k = 0; k < 3; k++) REQUIRE(VF_add(farm, members[k], 10 + k) == 0);
  REQUIRE(VF_run(farm) == 0);
  set(farm, VFO_Set_Timeout(PATIENT));
  VF_result_t r = vote_on(farm, self() == 0 ? 99 : 5 + self() * 1e-6);
  check(voted(r, 5 + 4 * 1e-6), "the first voter is the first added");
  check(masks_are(r, bit(0) | bit(2), bit(1), 0, 0), "bit k is the k-th added");
  VF_free(farm);
}

static atomic_int misaligned;

static double compare_largest(void *a, void *b) {
  misaligned += ((uintptr_t)a | (uintptr_t)b) % _Alignof(max_align_t) != 0;
  return memcmp(a, b, VF_MAX_INPUT_MSG) != 0;
}

static bool voted_bytes(VF_result_t r, const void *bytes, size_t size) {
  return r.outcome == VF_SUCCESS && r.size == size &&
         memcmp(r.vote, bytes, size) == 0;
}

static void sizes(void) {
  VotingFarm_t *farm = start_farm(1, compare_largest, PATIENT);
  unsigned char right[VF_MAX_INPUT_MSG], mine[sizeof right];
  for (size_t k = 0; k < sizeof right; k++) right[k] = (unsigned char)(k % 251);
  memcpy(mine, right, sizeof right);
  if (self() == 0) mine[sizeof mine - 1] ^= 1;
  VF_result_t r;
  REQUIRE(VF_round(farm, mine, sizeof mine, &r) == 0);
  check(voted_bytes(r, right, sizeof right) && r.dissented == bit(0),
        "one wrong bit at the end of 512 bytes is outvoted");
  check_int(misaligned, 0, "the metric sees aligned ballots");

  set(farm, VFO_Set_Algorithm(VFA_EXACT_CONSENSUS));
  int wrong = 0;
  for (size_t size = 1; size <= sizeof right; size += nodes() > 3 ? 73 : 1) {
    const unsigned char *input = right + sizeof right - size;
    wrong += VF_round(farm, input, size, &r) || !voted_bytes(r, input, size);
  }
  check_int(wrong, 0, "inputs of 1 to 512 bytes come through unchanged");
  VF_free(farm);
}

/* Three nodes.  The strings go without their terminators. */
static VF_result_t vote_on_text(VotingFarm_t *farm, const char *first,
                                const char *second, const char *third) {
  const char *mine = self() == 0 ? first : self() == 1 ? second : third;
  VF_result_t result;
  REQUIRE(VF_round(farm, mine, strlen(mine), &result) == 0);
  return result;
}

static void strings(void) {
  VotingFarm_t *farm = start_farm(1, dstrcmp, PATIENT);
  VF_result_t r = vote_on_text(farm, "no", "certainly", "certainly");
  check(voted_bytes(r, "certainly", 9) && r.dissented == bit(0),
        "a shorter string is outvoted");
  r = vote_on_text(farm, "yes", "yes, and much more", "yes");
  check(voted_bytes(r, "yes", 3) && r.dissented == bit(1),
        "a longer string is outvoted");
  r = vote_on_text(farm, "ab", "ab", "ab");
  check(voted_bytes(r, "ab", 2) && r.agreed == everyone(),
        "the metric sees zeros after a ballot, not what is left of the last");
  r = vote_on_text(farm, "ant", "bee", "cat");
  check_int(r.outcome, VF_FAILURE, "different strings do not agree");

  char full[VF_MAX_INPUT_MSG + 1] = "";
  memset(full, 'x', VF_MAX_INPUT_MSG);
  r = vote_on_text(farm, full, full, full);
  check(voted_bytes(r, full, VF_MAX_INPUT_MSG) && r.agreed == everyone(),
        "the metric sees a zero after the largest ballot too");
  VF_free(farm);
}

static VF_result_t abstain_if(VotingFarm_t *farm, bool abstaining, double x) {
  VF_result_t result;
  REQUIRE(VF_round(farm, abstaining ? NULL : &x, abstaining ? 0 : sizeof x,
                   &result) == 0);
  return result;
}

/* Five nodes. */
static void abstaining(void) {
  VotingFarm_t *farm = start_farm(1, VF_distance_double, PATIENT);
  unsigned start = TimeNow();
  VF_result_t r = abstain_if(farm, self() < 2, 1);
  check(voted(r, 1) && masks_are(r, everyone() & ~3u, 0, 0, 3),
        "those who abstain are absent, and still get the vote");
  for (int algorithm = 0; algorithm < VF_NB_ALGS; algorithm++) {
    set(farm, VFO_Set_Algorithm(algorithm));
    r = abstain_if(farm, self() < 3, 2);
    check(r.outcome == VF_FAILURE && masks_are(r, 0, 0, 0, 7),
          "no rule lets a minority speak");
  }
  REQUIRE(VF_send(farm, 2, VFO_Reset(), VFO_Abstain()) == 0);
  VF_msg_t *done = VF_get(farm);
  check(done->code == VF_DONE && done->msglen == VF_FAILURE && !done->msg &&
            VF_result(farm)->absent == everyone(),
        "all may abstain, by message");
  r = vote_on(farm, 3);
  check(voted(r, 3) && r.agreed == everyone() && r.round == 3 + VF_NB_ALGS,
        "an abstention takes up one round, and no more");
  check(ms_since(start) < 1000 * PATIENT, "and costs no timeout");
  VF_free(farm);
}

/* Three nodes give 1, 2 and 4, times the farm's number: a farm's answer shows
   whose rule, epsilon and scaling factor it used. */
static void configure(VotingFarm_t *farm, int id) {
  static const int algorithms[] = {VFA_MAJORITY, VFA_MAJORITY, VFA_MEDIAN,
                                   VFA_WEIGHTED_AVG};
  double scaling = 2.0 * id * id, input = id << self();
  REQUIRE(VF_send(farm, 5, VFO_Reset(), VFO_Set_Algorithm(algorithms[id % 4]),
                  VFO_Set_Epsilon(id % 4 == 0 ? id : id - 0.5),
                  VFO_Set_Scaling_Factor(&scaling),
                  VFO_Set_Input_Message(&input, sizeof input)) == 0);
}

static bool answers_as_configured(VotingFarm_t *farm, int id) {
  if (VF_get(farm)->code != VF_DONE) return false;
  VF_result_t r = *VF_result(farm);
  switch (id % 4) {
  case 0: return voted(r, id);
  case 1: return r.outcome == VF_FAILURE && !r.absent;
  case 2: return voted(r, 2 * id);
  default: return voted_about(r, id * 111.0 / 59);
  }
}

static void many_farms(void) {
  VotingFarm_t *farms[VF_MAX_FARMS + 1];
  int right = 0;
  for (int k = 1; k <= VF_MAX_FARMS; k++) {
    int id = self() == 1 ? VF_MAX_FARMS + 1 - k : k;
    farms[id] = start_farm(id, VF_distance_double, PATIENT);
  }
  for (int round = 0; round < 3; round++) {
    for (int id = 1; id <= VF_MAX_FARMS; id++) configure(farms[id], id);
    for (int id = VF_MAX_FARMS; id >= 1; id--)
      right += answers_as_configured(farms[id], id);
  }
  check_int(right, 3 * 64, "64 farms vote at once, each by its own settings");
  for (int id = 1; id <= VF_MAX_FARMS; id++) VF_free(farms[id]);
}

/* Odd threads also make an error each round, which the others must not see. */
static int run_own_farm(void *argument) {
  int id = *(int *)argument, right = 0;
  VotingFarm_t *farm = start_farm(id, VF_distance_double, PATIENT);
  for (int round = 0; round < 50; round++) {
    configure(farm, id);
    bool answered = answers_as_configured(farm, id);
    if (id % 2) VF_run(NULL);
    TimeWait(TimeNow() + 100);
    right += answered && VF_error == (id % 2 ? E_VF_UNDEFINED_VF : 0);
  }
  VF_free(farm);
  return right;
}

static void threads(void) {
  int ids[] = {1, 2, 3, 4, 5, 6};
  Thread_t *users[COUNT(ids)];
  for (int k = 0; k < COUNT(ids); k++) users[k] = spawn(run_own_farm, &ids[k]);
  for (int k = 0; k < COUNT(ids); k++)
    check_int(join(users[k]), 50, "threads share no message, vote or VF_error");
}

int main(int argc, char **argv) {
  static const Scenario table[] = {
      {"masking", masking},       {"rules", rules},
      {"placement", placement},   {"sizes", sizes},
      {"strings", strings},       {"abstaining", abstaining},
      {"many-farms", many_farms}, {"threads", threads}};
  return run_scenario(table, COUNT(table), argv[argc - 1]);
}
