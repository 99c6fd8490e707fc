# The voting rules alone, and then the whole pure voter, compiled for a Cortex-M4
# with no C library.  Their sizes are printed as notes (prove -v shows them).
# Last comes the lean voter: its size, and that it keeps within its memory.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/lib";
use Harness;
use Test::More;
use File::Copy qw(copy);
use List::Util qw(reduce sum0 uniq);

my $CLANG = $ENV{CLANG} // 'clang';
plan skip_all => "needs $CLANG" if run($CLANG, '--version')->{status};

# Two files are all that firmware has to take.  A section for each function
# makes every call a relocation, from which we get the call graph.
my $dir = File::Temp->newdir;
copy(build() . "/$_", "$dir") or die "$_: $!" for qw(src/vf-rules.c include/vf_rules.h);

sub compile {
    my ($source, $object, @flags) = @_;
    return run($CLANG, qw(--target=thumbv7em-none-eabi -std=c11 -ffreestanding -nostdlibinc -Os
          -Wall -Wextra -Wno-misleading-indentation -ffunction-sections -fstack-usage),
        @flags, "-I$dir", '-c', $source, '-o', $object);
}

my $compiled = compile("$dir/vf-rules.c", "$dir/rules.o");
succeeded($compiled, 'rules.c compiles freestanding') or done_testing, exit;
is($compiled->{err}, '', 'without a warning');

my @objects = "$dir/rules.o";
sub readelf { run('readelf', '-W', $_[0], @objects)->{out} }
sub strangers { join ' ', grep { !/^(mem(cpy|set|cmp|move)|__aeabi_\w+)$/ } @_ }

like(readelf('-h'), qr/Machine:\s+ARM$/m, 'into code for ARM');

my $symbols = readelf('-s');
like($symbols, qr/FUNC\s+GLOBAL\s+\w+\s+\d+ VF_vote$/m, 'it defines VF_vote');
my @needed = sort $symbols =~ / UND (\S+)$/mg;
ok(scalar @needed, 'it needs some help from the compiler');
is(strangers(@needed), '', 'and nothing else');

# The sections that are loaded, apart from the optional tables for unwinding.
sub sections {
    return grep { $_->{flags} =~ /A/ && $_->{name} !~ /^\.ARM\.exidx/ }
      map { /\] (\S+)\s+\S+\s+\w{8} \w+ (\w+) \w\w +([A-Z]+) / ? { name => $1, size => hex $2, flags => $3 } : () }
      split /\n/, readelf('-S');
}

sub bytes {
    my ($flags) = @_;
    return sum0 map { $_->{size} } grep { $_->{flags} =~ $flags } sections();
}

my ($code, $constants) = (bytes(qr/X/), bytes(qr/^[^WX]*$/));
ok($code > 0 && $code + $constants <= 5120, 'it fits in 5 KiB of flash');
is(bytes(qr/W/), 0, 'it has no writable data');
unlike($symbols, qr/ COM /, 'nor any common symbols');

my $usage = slurp("$dir/rules.su");
my %frame = $usage =~ /:([\w.]+)\t(\d+)\tstatic$/mg;
is(scalar keys %frame, $usage =~ tr/\n//, 'every frame has a fixed size');

# What each function or table refers to.  To mention a table of functions is
# taken as calling them all, which is how VF_vote reaches the rules.  The only
# other indirect call is to the metric.
my (%refers, $owner);
for (split /\n/, readelf('-r')) {
    $owner = $1 if /^Relocation section '\.rel(\S+)'/;
    next if !/ R_ARM_\w+\s+\w+\s+(\S+)$/;
    my $target = $1;
    push @{ $refers{ $owner =~ s/^\.text\.//r } }, $target;
}
$refers{DoVoting} = $refers{'.rodata'};
is(scalar(uniq grep {/^VFA_/} @{ $refers{DoVoting} }), 8, 'the call graph has the eight rules');
ok(scalar(grep { $_ eq 'DoVoting' } @{ $refers{VF_vote} }), 'under VF_vote');

sub stack { sum0 map { $frame{$_} // 0 } @{ $_[0] } }

# The chain of calls from a function that takes the most stack.
my @recursive;
sub deepest {
    my ($name, @callers) = @_;
    if (grep { $_ eq $name } @callers) { push @recursive, $name; return [] }
    my $rest = reduce { stack($b) > stack($a) ? $b : $a } [],
      map { deepest($_, $name, @callers) } uniq @{ $refers{$name} // [] };
    return [ $name, @$rest ];
}

my $chain = deepest('VF_vote');
is("@recursive", '', 'there is no recursion');
ok(stack($chain) > $frame{VF_vote} && stack($chain) <= 3072, 'a vote fits in 3 KiB of stack');

note(run($CLANG, '--version')->{out} =~ /(.*)/);
note("code: $code bytes, and $constants of constants");
note('stack: ', stack($chain), ' bytes, apart from the metric and the routines below: ',
    join(' + ', map {"$_ $frame{$_}"} grep { $frame{$_} } @$chain));
note("needs: @needed");

# The voter takes its own files and three more headers.  We build it for three
# voters with ballots of 64 bytes.
my @SMALL = qw(-DSTATIC -DVF_STATIC_MAX_LINK_NB=3 -DVF_STATIC_MAX_INP_MSG=64);
copy($_, "$dir") or die "$_: $!"
  for map { glob build() . "/$_" } qw(src/vf-pure-*.c src/vf-pure.h src/vf-base.h include/vf_voter.h);
my @sources = glob "$dir/*.c";
@objects = map {s/\.c$/.o/r} @sources;
my @builds = map { compile($sources[$_], $objects[$_], @SMALL) } keys @sources;
is(join('', map { $_->{status} ? "failed: $_->{err}" : $_->{err} } @builds),
    '', 'the pure voter compiles freestanding, without a warning') or done_testing, exit;

$symbols = readelf('-s');
my %defined = map { $_ => 1 } $symbols =~ /GLOBAL\s+\w+\s+\d+ (\S+)$/mg;
my @calls   = uniq slurp("$dir/vf_voter.h") =~ /\b(VF_(?:voter|frame)_\w+)\(/g;
ok(@calls > 20 && !grep({ !$defined{$_} } @calls), 'it defines every call of its header');
@needed = sort grep { !$defined{$_} } uniq $symbols =~ / UND (\S+)$/mg;
is(strangers(@needed), '', 'it needs only mem* and help from the compiler');
is(bytes(qr/W/), 0, 'it has no writable data');
unlike($symbols, qr/ COM /, 'nor any common symbols');
unlike(join('', map { slurp(s/\.o$/.su/r) } @objects), qr/\tdynamic/, 'every frame has a fixed size');
($code, $constants) = (bytes(qr/X/), bytes(qr/^[^WX]*$/));
ok($code + $constants <= 28 * 1024, 'with the rules, it fits in 28 KiB of flash');

open my $probe, '>', "$dir/probe.c" or die "probe.c: $!";
print $probe qq(#include "vf-pure.h"\nVF_voter_t voter;\n);
close $probe;
@objects = "$dir/probe.o";
compile("$dir/probe.c", @objects, @SMALL);
my $state = bytes(qr/W/);
ok($state > 0 && $state <= 3200, 'and a voter of three in 3200 bytes of memory');

note("the voter and the rules: $code bytes of code, and $constants of constants");
note("a voter of three, with ballots of 64 bytes: $state bytes");
note("needs: @needed");

# A lean voter ends where its estate's tokens would begin.
spew("$dir/probe.c", qq(#include "vf-pure.h"\nchar used[offsetof(VF_voter_t, estate.of)];\n));
compile("$dir/probe.c", @objects, @SMALL, '-DLEAN');
note('a lean one: ', my $lean_state = bytes(qr/W/), ' bytes');
spew("$dir/probe.c", qq(#include "vf_voter.h"\nchar room[VF_LEAN_ROOM(3, 64)];\n));
compile("$dir/probe.c", @objects);
my $room = bytes(qr/W/);
ok($lean_state > 0 && $lean_state <= $room && $room <= 2048, "a lean voter of three fits in its room of $room bytes, within 2 KiB");

# The size of the voter and the rules, with every call of the header, when optimized as a whole.
sub linked_size {
    my @flags = @_;
    my @parts = map {s/\.c$/.bc/r} @sources;
    compile($sources[$_], $parts[$_], @SMALL, qw(-Oz -flto -fomit-frame-pointer), @flags) for keys @sources;
    @objects = "$dir/voter.elf";
    my $linked = run(qw(ld.lld --gc-sections --unresolved-symbols=ignore-all -e VF_vote),
        map({"--export-dynamic-symbol=$_"} @calls), map({"--undefined=$_"} @calls), '-o', @objects, @parts);
    my %kept = map { $_ => 1 } readelf('-s') =~ /FUNC .* \d+ (\S+)$/mg;
    return $linked->{status} || grep({ !$kept{$_} } @calls) ? 0 : bytes(qr/^[^W]*$/);
}

SKIP: {
    skip 'needs ld.lld', 2 if run(qw(ld.lld --version))->{status};
    my ($full, $lean) = (linked_size(), linked_size('-DLEAN'));
    ok($full > 0 && $full <= 22 * 1024, "linked for size, the full voter and the rules take $full bytes");
    ok($lean > 0 && $lean <= 16 * 1024, "and the lean voter and the rules $lean, within 16 KiB");
}

# On this machine, a sanitizer watches the end of each lean voter's memory.
my @sanitized = (qw(-std=c11 -w -DLEAN -fsanitize=address), "-I$dir");
my @lean      = map {s/\.c$/.lean.o/r} @sources;
run($CLANG, @sanitized, '-c', $sources[$_], '-o', $lean[$_]) for keys @sources;
my @fixed_addresses = run(qw(setarch -R true))->{status} ? () : qw(setarch -R);

sub run_lean {
    my ($files, @arguments) = @_;
    my $made = run($CLANG, @sanitized, qw(-D_GNU_SOURCE -pthread -o), "$dir/lean", @$files, @lean, '-lm');
    return $made->{status} ? $made : run(@fixed_addresses, "$dir/lean", @arguments);
}

my $soak = run_lean([ glob 'tests/soak/*.c' ], qw(--lean 1..150));
succeeded($soak, 'lean voters keep the promises');
like($soak->{out}, qr/^\d{2,} seeds, \d+ rounds, 0 failed.*^ +[1-9]\d* new lives/ms, 'in many runs, some with restarts');

succeeded(run_lean([ spew("$dir/strays.c", <<'END') ]), 'they refuse what they lack, and survive its frames and calls');
#include <assert.h>
#include <stdlib.h>
#include <vf_voter.h>
/* Gives v a sound frame from voter 1, for round 1, whose payload is all ones. */
static int receive(VF_voter_t *v, int code, int mark, int size) {
  unsigned char frame[VF_MAX_FRAME] = {2, code, 1, 3, 7, [8] = 1, [16] = size, [18] = mark};
  for (int k = 0; k < size; k++) frame[VF_FRAME_HEADER + k] = 1;
  VF_frame_seal(frame, VF_FRAME_HEADER + size);
  return VF_voter_receive(v, 0, 1, frame, VF_FRAME_HEADER + size);
}
int main(void) {
  VF_voter_t *v = malloc(VF_voter_size());
  int x = 5;
  uint64_t wish;
  assert(VF_voter_init(v, VF_voter_size() - 1, 7, 3, 0, VF_distance_int) == E_VF_CANT_ALLOC);
  assert(VF_voter_init(v, VF_voter_size(), 7, 3, 0, VF_distance_int) == 0);
  assert(VF_voter_set_agreement(v, 1) == E_VF_WRONG_SETTING && VF_voter_set_agreement(v, 0) == 0);
  assert(VF_voter_protect(v, sizeof x, VF_distance_int) == E_VF_WRONG_SETTING);
  assert(VF_voter_input_token(v, 0, &x, sizeof x) == E_VF_WRONG_SETTING);
  assert(VF_voter_claim(v, 0, &x, sizeof x) == E_VF_STATE_SIZE);
  assert(VF_voter_call(v, 0) == 0);
  for (int open = 0; open < 2; open++) {
    assert(receive(v, VF_V_RELAY, 1, 9) && receive(v, VF_V_WISH, 0, 24));
    assert(receive(v, VF_V_CLAIM, 0, 20) && receive(v, VF_V_ANCHOR, 0, 20));
    VF_voter_piece(v, 0);
    VF_voter_fetched(v, &x, sizeof x);
    VF_voter_forgo(v);
    assert(VF_voter_wish(v, 1) == 0 && VF_voter_source(v, &wish) == -1 && !VF_voter_token(v).data);
    if (!open) assert(VF_voter_tick(v, 0) == VF_DUE && VF_voter_input(v, 0, &x, sizeof x) == 0);
  }
  VF_voter_reborn(v, 2);
  assert(VF_voter_tick(v, 10000000) == VF_DECIDED);
  assert(VF_voter_init(v, VF_voter_size(), 7, 3, 0, VF_distance_int) == 0);
  assert(VF_voter_set_birth(v, VF_NEWCOMER, 1) == 0 && VF_voter_call(v, 0) == 0);
  assert(VF_voter_tick(v, 10000000) == VF_DUE && VF_voter_due(v) == E_VF_STATE_LOST);
  free(v);
  return 0;
}
END

done_testing;
