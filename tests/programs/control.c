/* Shows the dialogue between a user module and its voter: messages, the output
   link, resetting, closing, and nodes that do not keep step.  Three nodes. */
#include "check.h"

#ifdef __GLIBC__
#include <malloc.h>
#endif

static void give(VotingFarm_t *farm, double input) {
  set(farm, VFO_Set_Input_Message(&input, sizeof input));
}

static bool is_done(const VF_msg_t *message, double vote) {
  return message->code == VF_DONE && message->msglen == VF_SUCCESS &&
         memcmp(message->msg, &vote, sizeof vote) == 0;
}

static bool closes(VotingFarm_t *farm) {
  return VF_close(farm) == 0 && VF_get(farm)->code == VF_QUIT;
}

/* No node has all the ballots before each has overwritten what it passed. */
static void copying(void) {
  VotingFarm_t *farm = start_farm(1, VF_distance_double, PATIENT);
  double input = 10 + self(), epsilon = 2;
  VF_msg_t list[] = {{VF_EPSILON, &epsilon, sizeof epsilon},
                     {VF_NOP, NULL, 0},
                     {VF_INP_MSG, &input, sizeof input}};
  for (int turn = 0; turn < nodes(); turn++) {
    if (turn == self()) {
      REQUIRE(VF_control_list(farm, list, COUNT(list)) == 0);
      input = epsilon = 0;
      memset(list, 0, sizeof list);
    }
    meet_all();
  }
  check(is_done(VF_get(farm), 10) && VF_result(farm)->agreed == everyone(),
        "inputs and settings are copied before VF_control returns");
  VF_free(farm);
}

static void builders(void) {
  VotingFarm_t *farm = start_farm(1, VF_distance_double, PATIENT);
  double input = self();
  VF_msg_t *wide = VFO_Set_Epsilon(5), *narrow = VFO_Set_Epsilon(0.5);
  check_int(VF_send(farm, 10, VFO_Reset(), VFO_Set_Algorithm(VFA_MEDIAN),
                    narrow, VFO_Set_Timeout(PATIENT),
                    VFO_Set_Broadcast(VFB_EAGER), VFO_Set_Output(NULL),
                    VFO_Set_Algorithm(VFA_MAJORITY), wide, VFO_Reset(),
                    VFO_Set_Input_Message(&input, sizeof input)),
            0, "ten built messages go in one VF_send");
  check(is_done(VF_get(farm), 0),
        "each keeps its own value, and the last wins");
  VF_free(farm);
}

static bool delivers(LinkCB_t *link, double vote) {
  double got[2];
  return comes(ReceiveOption(link)) &&
         RecvLink(link, got, sizeof got) == sizeof vote && got[0] == vote;
}

static bool delivers_failure(LinkCB_t *link) {
  char got[8] = "?";
  return comes(ReceiveOption(link)) && RecvLink(link, got, sizeof got) == 1 &&
         got[0] == 0;
}

static void lasting_output(VotingFarm_t *farm, LinkCB_t *in, LinkCB_t *out) {
  set(farm, VFO_Set_Output(in));
  check(stays_quiet(out), "nothing is delivered before a vote");
  vote_on(farm, self() == 0 ? 99 : 1);
  check(delivers(out, 1), "the output module gets the vote");
  vote_on(farm, self());
  check(delivers_failure(out), "or one zero byte on failure");
  set(farm, VFO_Reset());
  vote_on(farm, 2);
  check(delivers(out, 2) && stays_quiet(out), "once a round, across resets");
  set(farm, VFO_Set_Output(NULL));
  vote_on(farm, 3);
  check(stays_quiet(out), "until NULL removes the link");
}

static void output_of_1997(VotingFarm_t *farm, LinkCB_t *in, LinkCB_t *out) {
  VF_msg_t message = {VF_OUT_LCB, in, 0};
  vote_on(farm, 4);
  set(farm, &message);
  check(delivers(out, 4), "a link that comes late gets the vote at once");
  set(farm, VFO_Reset());
  vote_on(farm, self());
  check(stays_quiet(out), "a hand-built VF_OUT_LCB is forgotten at VF_RESET");
  set(farm, &message);
  check(delivers_failure(out), "a link that comes late is told of a failure");
}

static void output(void) {
  VotingFarm_t *farm = start_farm(1, VF_distance_double, PATIENT);
  LinkCB_t *ends[2];
  REQUIRE(LocalLink(ends) == 0);
  lasting_output(farm, ends[0], ends[1]);
  output_of_1997(farm, ends[0], ends[1]);
  VF_free(farm);
  post_int(ends[0], 5);
  check_int(receive_int(ends[1]), 5, "the link outlives the farm");
  BreakLink(ends[0]);
  BreakLink(ends[1]);
}

/* Node 0's output module is on node 1, which at last walks away. */
static void remote_output(void) {
  VotingFarm_t *farm = start_farm(1, VF_distance_double, PATIENT);
  LinkCB_t *link = self() < 2 ? link_to(1 - self(), 1) : NULL;
  if (self() == 0) set(farm, VFO_Set_Output(link));
  int wrong = 0;
  for (int round = 1; round <= 20; round++) {
    vote_on(farm, round);
    if (self() == 1) wrong += !delivers(link, round);
  }
  if (self() == 1) {
    check_int(wrong, 0, "an output module on another node gets every vote");
    BreakLink(link);
  }
  meet_all();
  for (int k = 21; k <= 23; k++) {
    double input = k;
    VF_result_t r = {.outcome = VF_FAILURE};
    VF_round(farm, &input, sizeof input, &r);
    if (self() != 0)
      check(voted(r, input) && r.agreed == everyone(),
            "a voter whose output link is broken goes on voting");
  }
  VF_free(farm);
  if (self() == 0) BreakLink(link);
}

static void closing(void) {
  VotingFarm_t *farm = start_farm(1, VF_distance_double, PATIENT);
  if (self() == 0) {
    give(farm, 1);
    check(VF_close(farm) == 0 && VF_get(farm)->code == VF_REFUSED,
          "closing is refused while an input awaits its vote");
  }
  meet_all();
  if (self() != 0) give(farm, 1);
  check(is_done(VF_get(farm), 1), "the vote still comes");
  if (self() == 1) set(farm, VFO_Reset());
  check(closes(farm), "a farm closes after a vote, or after a reset");
  check(voted(*VF_result(farm), 1), "its last result can still be read");
  VF_free(farm);

  farm = start_farm(2, VF_distance_double, PATIENT);
  check(closes(farm), "a farm that never voted closes");
  VF_free(farm);
}

static void reopening(void) {
  int right = 0;
  for (int life = 0; life < 150; life++) {
    VotingFarm_t *farm = start_farm(1, VF_distance_double, PATIENT);
    VF_result_t r = vote_on(farm, life);
    right += voted(r, life) && r.agreed == everyone() && r.round == 1;
    if (life % 2) REQUIRE(closes(farm));
    VF_free(farm);
  }
  check_int(right, 150, "a farm's number can be used again and again");
}

/* Node 0 resets before its fellows have given their inputs. */
static void early_reset(void) {
  VotingFarm_t *farm = start_farm(1, VF_distance_double, PATIENT);
  if (self() == 0) give(farm, 1);
  meet_all();
  if (self() != 0) {
    TimeWait(in_ms(30));
    check(vote_on(farm, 1).agreed == everyone(), "the input still counts");
  }
  set(farm, VFO_Reset());
  check(voted(*VF_result(farm), 1), "a reset waits for the pending vote");
  give(farm, 2);
  check(is_done(VF_get(farm), 2), "and drops the unread VF_DONE");
  VF_free(farm);
}

/* Each node in turn dawdles, so the next round's ballots reach it early. */
static void uneven_pace(void) {
  VotingFarm_t *farm = start_farm(1, VF_distance_double, PATIENT);
  int right = 0;
  for (int round = 1; round <= 60; round++) {
    VF_result_t r = vote_on(farm, round);
    if (round % nodes() == self()) TimeWait(in_ms(2));
    right += voted(r, round) && r.agreed == everyone();
  }
  check_int(right, 60, "early ballots wait for their round, and spoil no vote");
  VF_free(farm);
}

static size_t heap_in_use(void) {
#if defined __GLIBC__ && __GLIBC_MINOR__ >= 33
  return mallinfo2().uordblks + mallinfo2().hblkhd;
#else
  return 0;
#endif
}

enum { LEAD = 2000 };

static void run_alone(VotingFarm_t *farm) {
  int failures = 0;
  set(farm, VFO_Set_Timeout(0.001));
  for (int round = 1; round <= LEAD; round++) {
    VF_result_t r = vote_on(farm, round);
    failures += r.outcome == VF_FAILURE && r.absent == (bit(1) | bit(2));
  }
  check_int(failures, LEAD,
            "a node that runs ahead is answered, with failures");
  set(farm, VFO_Set_Timeout(2));
}

static void follow(VotingFarm_t *farm) {
  int right = 0, with_leader = 0;
  for (int round = 1; round <= LEAD; round++) {
    VF_result_t r = vote_on(farm, round);
    right += voted(r, round) && !r.dissented;
    with_leader += round <= 100 && r.agreed == everyone();
  }
  check_int(right, LEAD, "its ballots never count in the wrong round");
  check_int(with_leader, 100,
            "and those that the link held count in their own");
}

static void far_ahead(void) {
  VotingFarm_t *farm = start_farm(1, VF_distance_double, 2);
  meet_all();
  size_t before = heap_in_use();
  if (self() == 0) run_alone(farm);
  meet_all();
  check(heap_in_use() < before + 16384, "no node's memory grows with the lead");
  if (self() != 0) follow(farm);
  VF_result_t r;
  for (int round = LEAD + 1; round <= LEAD + 10; round++) {
    meet_all();
    r = vote_on(farm, round);
  }
  check(voted(r, LEAD + 10) && r.agreed == everyone(),
        "level again, all count");
  meet_all();
  VF_free(farm);
}

int main(int argc, char **argv) {
  static const Scenario table[] = {
      {"copying", copying},         {"builders", builders},
      {"output", output},           {"remote-output", remote_output},
      {"closing", closing},         {"reopening", reopening},
      {"early-reset", early_reset}, {"uneven-pace", uneven_pace},
      {"far-ahead", far_ahead}};
  return run_scenario(table, COUNT(table), argv[argc - 1]);
}
