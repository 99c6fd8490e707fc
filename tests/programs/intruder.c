/* A caller that is not epxrun, for intruders.t.

       intruder PORT [SERVER-KEY PUBLIC-KEY SECRET-KEY]

   It calls that port on loopback, by CURVE if it has keys, and prints "admitted"
   or "refused".  Either way it then obeys lines of input, and says "sent N" to
   the Nth:

       bytes HEX        send that message
       parts N SIZE     send one message of N parts, each of SIZE zeros
       hangup           wait until the other side drops the connection */
#include <zmq.h>

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
  LARGEST = 1 << 20,
  ADMITTED = ZMQ_EVENT_HANDSHAKE_SUCCEEDED,
  REFUSED = ZMQ_EVENT_HANDSHAKE_FAILED_AUTH |
            ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL |
            ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL
};

static void *line_out, *monitor;

static void need(bool done, const char *what) {
  if (done) return;
  fprintf(stderr, "intruder: cannot %s: %s\n", what, zmq_strerror(zmq_errno()));
  exit(2);
}

static void set_number(void *socket, int option, int value) {
  need(zmq_setsockopt(socket, option, &value, sizeof value) == 0, "set up");
}

static void use_keys(char **keys) {
  static const int options[] = {ZMQ_CURVE_SERVERKEY, ZMQ_CURVE_PUBLICKEY,
                                ZMQ_CURVE_SECRETKEY};
  for (int k = 0; k < 3; k++)
    need(zmq_setsockopt(line_out, options[k], keys[k], strlen(keys[k])) == 0,
         "use a key");
}

static void call(void *context, const char *port) {
  char address[64];
  snprintf(address, sizeof address, "tcp://127.0.0.1:%s", port);
  monitor = zmq_socket(context, ZMQ_PAIR);
  set_number(line_out, ZMQ_LINGER, 0);
  set_number(line_out, ZMQ_SNDTIMEO, 0);
  need(zmq_socket_monitor(line_out, "inproc://events",
                          ADMITTED | REFUSED | ZMQ_EVENT_DISCONNECTED) == 0 &&
           zmq_connect(monitor, "inproc://events") == 0 &&
           zmq_connect(line_out, address) == 0,
       "call");
}

static int await_event(int events) {
  uint16_t event = 0;
  while (!(event & events))
    need(zmq_recv(monitor, &event, sizeof event, 0) >= 0 &&
             zmq_recv(monitor, NULL, 0, 0) >= 0,
         "watch the connection");
  return event;
}

/* A refused socket may take no messages, and that is no error. */
static void send_bytes(const char *hex) {
  static unsigned char message[LARGEST];
  size_t size = strspn(hex, "0123456789abcdef") / 2;
  for (size_t k = 0; k < size; k++) {
    char digits[] = {hex[2 * k], hex[2 * k + 1], '\0'};
    message[k] = (unsigned char)strtol(digits, NULL, 16);
  }
  zmq_send(line_out, message, size, 0);
}

/* The parts share their bytes, so a huge message costs us little. */
static void send_parts(const char *numbers) {
  static unsigned char zeros[LARGEST];
  char *rest;
  long parts = strtol(numbers, &rest, 10);
  size_t size = strtoul(rest, NULL, 10);
  need(size <= LARGEST, "send so much");
  while (parts-- > 0)
    need(zmq_send_const(line_out, zeros, size, parts ? ZMQ_SNDMORE : 0) >= 0,
         "send a part");
}

static void obey(void) {
  static char line[LARGEST];
  for (int count = 1; fgets(line, sizeof line, stdin); count++) {
    if (strncmp(line, "bytes ", 6) == 0) send_bytes(line + 6);
    else if (strncmp(line, "parts ", 6) == 0) send_parts(line + 6);
    else await_event(ZMQ_EVENT_DISCONNECTED);
    printf("sent %d\n", count);
  }
}

int main(int argc, char **argv) {
  if (argc != 2 && argc != 5) return 2;
  setvbuf(stdout, NULL, _IOLBF, 0);
  void *context = zmq_ctx_new();
  line_out = zmq_socket(context, ZMQ_PUSH);
  if (argc == 5) use_keys(argv + 2);
  call(context, argv[1]);
  puts(await_event(ADMITTED | REFUSED) == ADMITTED ? "admitted" : "refused");
  obey();
  zmq_socket_monitor(line_out, NULL, 0);
  zmq_close(line_out);
  zmq_close(monitor);
  return zmq_ctx_term(context);
}
