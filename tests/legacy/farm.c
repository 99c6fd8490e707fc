/* A user module as it could have been written in 1997, with only the interface
   of that year.  For hundreds of rounds, one node after another is wrong; each
   node prints how many votes it got right. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/link.h>
#include <sys/root.h>
#include <vf.h>

#define ROUNDS 300

static VotingFarm_t *vf;
static LinkCB_t *output[2];

static double distance(void *a, void *b) {
  double d = *(double *)a - *(double *)b;
  return d < 0 ? -d : d;
}

static void must(int status) {
  if (status == 0 && VF_error == 0) return;
  VF_perror();
  exit(1);
}

static VF_msg_t message(int code, void *data, int length) {
  VF_msg_t m;
  m.code = code;
  m.msg = data;
  m.msglen = length;
  return m;
}

static int vote_is(double truth) {
  VF_msg_t *m = VF_get(vf);
  return m->code == VF_DONE && m->msglen == VF_SUCCESS &&
         distance(m->msg, &truth) < 0.25;
}

static int round_with_builders(double input, double truth) {
  double scaling = 1.0;
  VF_send(vf, 3, VFO_Set_Algorithm(VFA_MEDIAN),
          VFO_Set_Scaling_Factor(&scaling),
          VFO_Set_Input_Message(&input, sizeof input));
  must(0);
  return vote_is(truth);
}

static int round_by_hand(double input, double truth) {
  double epsilon = 0.25, delivered = -1;
  VF_msg_t list[4];
  int right;
  list[0] = message(VF_SELECT_ALG, NULL, VFA_MAJORITY);
  list[1] = message(VF_EPSILON, &epsilon, sizeof epsilon);
  list[2] = message(VF_OUT_LCB, output[0], 0);
  list[3] = message(VF_INP_MSG, &input, sizeof input);
  must(VF_control_list(vf, list, 4));
  right = vote_is(truth);
  RecvLink(output[1], &delivered, sizeof delivered);
  return right && distance(&delivered, &truth) < 0.25;
}

int main(void) {
  int me = GET_ROOT()->ProcRoot->MyProcID, n = GET_ROOT()->ProcRoot->nProcs;
  int k, right = 0;
  VF_msg_t reset = message(VF_RESET, NULL, 0);

  vf = VF_open(5, distance);
  must(vf == NULL || LocalLink(output) < 0);
  for (k = 0; k < n; k++) must(VF_add(vf, k, 100 + k));
  must(VF_run(vf));

  for (k = 0; k < ROUNDS; k++) {
    double input = k % n == me ? -1000.0 : k + 0.01 * me;
    right += k % 2 ? round_by_hand(input, k) : round_with_builders(input, k);
    must(VF_control(vf, &reset));
  }

  must(VF_close(vf));
  if (VF_get(vf)->code != VF_QUIT) return 1;
  printf("node %d: %d right\n", me, right);
  return 0;
}
