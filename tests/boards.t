# The firmware of the manual, on three emulated boards joined by serial lines.
# One goes wrong, is killed, and is started again.  `make firmware` runs this.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/lib";
use Harness;
use Test::More;
use Fcntl qw(O_RDWR);
use File::Temp qw(tempdir);
use List::Util qw(sum0);
use POSIX qw(mkfifo);

my $CLANG = $ENV{CLANG}    // 'clang';
my $QEMU  = $ENV{QEMU_ARM} // 'qemu-system-arm';
for my $tool ($CLANG, 'ld.lld', $QEMU) {
    plan skip_all => "needs $tool" if run($tool, '--version')->{status};
}

my $image = build() . '/firmware/board.elf';
succeeded(make('-s', 'B=' . build(), "CLANG=$CLANG", $image), 'the image is built') or done_testing, exit;

# Nothing but the tangled files is linked, so whatever the image uses it defines.
my $symbols = run(qw(readelf -Ws), $image)->{out};
my @names   = $symbols =~ /^\s*\d+: \w+ +\d+ (?:FUNC|OBJECT|NOTYPE) .* (\S+)$/mg;
ok(scalar(grep { $_ eq 'on_reset' } @names), 'it has its own start-up code');
unlike($symbols, qr/ UND \S/, 'it leaves nothing undefined');
is(join(' ', grep {/alloc|^_*(free|s?brk|exit|read|write|errno)$|printf|thread|libc|^EPX/} @names),
    '', 'it has no heap, and calls no system');

my %size = run(qw(readelf -WS), $image)->{out} =~ /\] \.(\w+) +\w+ +\w{8} \w+ (\w+) \w\w +W?A[A-Z]* /g;
$_ = hex for values %size;
my $flash  = sum0 @size{ grep { !/^(bss|stack)$/ } keys %size };
my $memory = sum0 @size{ grep {/^(data|bss)$/} keys %size };
ok($flash > 0 && $flash <= 16 * 1024, "with voter, rules and drivers it takes $flash bytes of flash, within 16 KiB");
ok($memory > 0 && $memory <= 3584, "and $memory bytes of memory, beside a stack of $size{stack}");

# The framing and the division are portable, and are tried here with more than the boards will meet.
my $dir = tempdir(CLEANUP => 1);
my $src = build() . '/src';
spew("$dir/parts.c", <<'END');
#include <assert.h>
#include <stdlib.h>
#include "board-line.c"
#include "board-support.c"
static uint8_t wire[4096];
static size_t written, taken;
bool port_put(int port, uint8_t byte) { return rand() % 4 && (wire[written++] = byte, true); }
int port_get(int port) { return taken < written && rand() % 4 ? wire[taken++] : NO_BYTE; }
static uint8_t any_byte(int odds) { return rand() % odds ? rand() : rand() % 2 ? FENCE : ESCAPE; }
static int64_t any_number(void) { return (int64_t)((uint64_t)rand() << 33 ^ (uint64_t)rand() << 2 ^ rand()) >> rand() % 64; }

static void frame_after_noise(Line *from, Line *to) {
  uint8_t frame[FRAME];
  size_t length = 1 + rand() % FRAME, last = 0;
  int odds = 1 << rand() % 10;
  written = taken = 0;
  for (int n = rand() % 600; n > 0; n--) wire[written++] = any_byte(odds);
  for (size_t k = 0; k < length; k++) frame[k] = any_byte(odds);
  line_send(from, frame, length);
  while (!line_flush(from)) continue;
  while (taken < written) assert((last = line_receive(to)) <= FRAME);
  assert(last == length && memcmp(to->in, frame, length) == 0);
}

int main(void) {
  Line from = {0}, to = {0};
  for (int k = 0; k < 20000; k++) {
    int64_t a = any_number(), b = any_number();
    if (FRAMES) frame_after_noise(&from, &to);
    else if (b != 0) {
      Division s = divide_signed(a, b), u = divide(a, llabs(b));
      assert(s[0] == a / b && s[1] == a % b && u[0] == (uint64_t)a / llabs(b) && u[1] == (uint64_t)a % llabs(b));
    }
  }
  return 0;
}
END
for ([ 1, 'a frame comes whole after any noise' ], [ 0, 'long division agrees with the processor' ]) {
    my ($frames, $name) = @$_;
    my $made = run($CLANG, qw(-w -ffreestanding), "-DFRAMES=$frames", "-I$src", '-o', "$dir/parts", "$dir/parts.c");
    succeeded($made->{status} ? $made : run("$dir/parts"), $name);
}

# A wire is a FIFO.  The emulator reads NAME.in and writes NAME.out, so each has two names.
my %wire;
sub fellows { my ($me) = @_; grep { $_ != $me } 0 .. 2 }
for my $from (0 .. 2) {
    for my $to (fellows($from)) {
        mkfifo("$dir/$from-$to.out", 0600) or die "mkfifo: $!";
        link "$dir/$from-$to.out", "$dir/$to-$from.in" or die "link: $!";
        sysopen $wire{"$from-$to"}, "$dir/$from-$to.out", O_RDWR or die "open: $!";
    }
}

sub switch_on {
    my ($me) = @_;
    return start($QEMU, qw(-machine mps2-an500 -nodefaults -display none -serial stdio),
        map({ ('-serial', "pipe:$dir/$me-$_") } fellows($me)),
        '-device', "loader,addr=0x20010000,data=$me,data-len=4", '-kernel', $image);
}

sub kill_board {
    my ($board) = @_;
    kill KILL => $board->{pid};
    return $board->finish->{status};
}

# Reads a console until COUNT lines in a row are votes that end in CULPRITS, and
# returns their rounds.  Lines that an earlier call has used are passed over.
sub votes {
    my ($board, $count, $culprits) = @_;
    my $used = $board->{used} // 0;
    my $vote = qr/round \d+: the vote is \d+\Q$culprits\E/;
    my ($before, $lines) = $board->await(qr/\A((?s:.){$used}(?:.*\n)*?)($vote(?:\n$vote){@{[ $count - 1 ]}})/) or return;
    $board->{used} = length($before . $lines) + 1;
    note("board $board->{number}:  $_") for $board->{shown} ? split /\n/, $lines : ();
    return $lines =~ /^round (\d+)/mg;
}

sub all_say {
    my ($boards, $count, $culprits, $name) = @_;
    my @deaf = grep {
        my @rounds = votes($_, $count, $culprits);
        !@rounds || $rounds[-1] != $rounds[0] + $count - 1;
    } @$boards;
    return if ok(!@deaf, $name);
    diag("board $_->{number} said:\n$_->{out}", slurp("$_->{stderr}")) for @deaf;
    done_testing, exit;
}

note('Three boards are switched on, with noise on every line.');
srand 1;
syswrite $_, join('', map { chr rand 256 } 1 .. 200) . "\xa6" for @wire{ sort keys %wire };
my @boards = map { switch_on($_) } 0 .. 2;
$boards[$_]{number} = $_ for 0 .. 2;
$boards[0]{shown}   = 1;
my @survivors = @boards[ 0, 2 ];
all_say(\@boards, 3, '', 'all three agree');

note('Board 1 goes wrong.');
$boards[1]->feed('!');
all_say(\@boards, 3, '; board 1 dissents', 'all three name it as the dissenter');

note('Board 1 is killed.');
is(kill_board($boards[1]), 128 + 9, 'its emulator dies of SIGKILL');
all_say(\@survivors, 8, '; board 1 is absent', 'the others find it absent, and vote on');

note('Board 1 is switched on again.');
push @boards, switch_on(1);
$boards[3]{number} = 1;
all_say([ @survivors, $boards[3] ], 3, '', 'it finds the round, and all three agree');
is(kill_board($_), 128 + 9, "board $_->{number} ran until it was switched off") for @survivors, $boards[3];

# The boards square and multiply; we only multiply.
sub answer {
    my ($round) = @_;
    my $power = 1;
    $power = 3 * $power % 65521 for 1 .. $round;
    return $power;
}

my @lines = map { $_->{out} =~ /^(.*)\n/mg } @boards;
my @votes = map { /^round (\d+): the vote is (\d+)/ ? [ $1, $2 ] : () } @lines;
is(join("\n", grep { !/^round \d+: (the vote is \d+|no vote)(; board \d (dissents|is absent))*$/ } @lines),
    '', 'the consoles show nothing but rounds');
is(join(' ', map { $_->[0] } grep { $_->[1] != answer($_->[0]) } @votes), '', 'all ' . @votes . ' votes are right');
is(join("\n", grep {/board [02] dissents/} @lines), '', 'no correct board is ever accused');

for my $board (@survivors) {
    my ($since) = $board->{out} =~ /the vote is \d+\n(.*\n)/s;
    my @rounds = $since =~ /^round (\d+): the vote is/mg;
    is("@rounds", join(' ', $rounds[0] .. $rounds[0] + ($since =~ tr/\n//) - 1),
        "from their first agreement, board $board->{number} has a vote in every round");
}

done_testing;
