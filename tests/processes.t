# epxrun among other processes: signals, readers that fail, limits, and a
# different program on each node.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/lib";
use Harness;
use Test::More;
use Cwd qw(abs_path);
use File::Temp qw(tempdir);
use Time::HiRes qw(sleep);

my $work   = tempdir(CLEANUP => 1);
my $epxrun = build() . '/bin/epxrun';
my $node   = program('node');

sub sorted_lines { [ sort split /\n/, $_[0] ] }
sub in_shell { my $script = shift; run('sh', '-c', $script, 'sh', $epxrun, @_) }

sub interrupt {
    my ($signal, @arguments) = @_;
    my $run = start_epxrun('-n', 2, @arguments);
    $run->await(qr/(node $_ is \d+)/) or fail("node $_ starts") for 0, 1;
    kill $signal => $run->{pid};
    return $run;
}

# This one needs the whole grace, so it runs beside the other tests.
my $deaf = interrupt('TERM', 'sh', '-c', 'trap "" TERM; exec "$0" linger node', $node);

for ([ TERM => 15 ], [ INT => 2 ], [ TERM => 15, qw(--seed 1) ]) {
    my ($signal, $number, @options) = @$_;
    local $SIG{$signal} = 'DEFAULT';
    my $run = interrupt($signal, @options, $node, 'farewell')->finish;
    is_deeply([ sort $run->{out} =~ /^(.*caught.*)$/mg ], [ map {"node $_ caught $number, 1 time"} 0, 1 ],
        "SIG$signal @options reaches the handlers, and the nodes can still talk");
    is("$run->{status} $run->{err}", 128 + $number . ' ', 'epxrun then dies of it, quietly');
}

# script(1) lends the run a terminal.  Node 1 leaves its process group.
subtest 'an interrupt from the keyboard' => sub {
    plan skip_all => 'needs a terminal' if run(qw(script -qec true /dev/null))->{status};
    local $SIG{INT}   = 'DEFAULT';
    local $ENV{SHELL} = '/bin/sh';
    my $run = start(qw(script -qec), "exec $epxrun $node farewell : setsid $node farewell", '/dev/null');
    $run->await(qr/(node $_ is \d+)\r/) or fail("node $_ starts") for 0, 1;
    $run->feed("\cC");
    ok($run->await(qr/(?:\^C)?(node $_ caught 2, 1 time)\r/), "reaches node $_, once") for 0, 1;
    is($run->finish->{status}, 130, 'and ends the run');
};

subtest 'a full disk' => sub {
    my $run = in_shell('"$@" >/dev/full', qw(-n 2), $node, qw(chatter 300 1));
    is(scalar(() = $run->{err} =~ /^\d+ [ab]{100}$/mg), 600, 'the nodes run to their end');
    my $bytes = length join '', map { "$_ " . 'a' x 100 . "\n" } (0 .. 299) x 2;
    like($run->{err}, qr/^epxrun: cannot write the output: No space.*; $bytes bytes were lost\n\z/m, 'the loss is reported');
    is($run->{status}, 1, 'and fails the run');

    $run = in_shell('"$@" >/dev/full', qw(-n 1 --sweep 1..2 true));
    like("$run->{status} $run->{err}", qr/^1 epxrun: cannot write the output: No space/, "so does the loss of a sweep's report");

    $run = epxrun(qw(-n 2 --trace /dev/full), $node, qw(end 0 0));
    is($run->{out} =~ tr/\n//, 2, 'nor does a full trace file stop them');
    like($run->{err}, qr/cannot write the trace: .* bytes were lost/, 'and that is reported too');
};

subtest 'a slow reader' => sub {
    my $nonblocking = 'use Fcntl; fcntl STDOUT, F_SETFL, O_NONBLOCK or die; exec @ARGV';
    my $run = start($^X, '-e', $nonblocking, $epxrun, qw(-n 2), $node, qw(chatter 300 10));
    sleep 0.3;
    succeeded($run->finish, 'of a non-blocking pipe does not end the run');
    is(scalar(() = $run->{out} =~ /^\d+ (?:a{1000}|b{1000})$/mg), 600, 'and gets every line');

    # Linux's F_SETPIPE_SZ makes the pipe so small that a short sweep fills it.
    my $small = "fcntl STDOUT, 1031, 4096 or die; $nonblocking";
    $run = start($^X, '-e', $small, $epxrun, qw(-n 1 --sweep 1..400 sh -c), 'echo >>"$0"', "$work/seeds");
    my $progress = sub { -s "$work/seeds" || 0 };
    for (my $before = -1; $before != $progress->(); sleep 0.3) { $before = $progress->() }
    succeeded($run->finish, 'nor does it spoil a sweep');
    is(scalar(() = $run->{out} =~ /^ok \d+ - seed \d+$/mg), 400, 'whose every seed is reported');
};

subtest 'a reader that never reads' => sub {
    my $script = 'trap "echo >$0/heard; exit" TERM; yes & echo >$0/ready; wait';
    my $run    = start_epxrun(qw(-n 1 sh -c), $script, $work);
    for (1 .. 3000) { -e "$work/ready" ? last : sleep 0.01 }
    sleep 0.1;
    kill TERM => $run->{pid};
    for (1 .. 3000) { -e "$work/heard" ? last : sleep 0.01 }
    ok(-e "$work/heard", 'does not keep a signal from the nodes');
    is($run->finish->{status}, 143, 'and the run ends');
};

for my $trap ('', 'trap "" PIPE;') {
    is(in_shell(qq($trap "\$@" | head -n 1), qw(-n 2 yes))->{out}, "y\n", "a closed pipe ends the run $trap");
}

for my $options ([], [qw(--seed 1)]) {
    my $run = start_epxrun('-n', 2, @$options, 'sh', '-c',
        '[ $EPX_NODE = 1 ] || { printf "name? "; read name; echo "hello $name"; }');
    1 while $run->{out} eq '' && $run->_read_more;
    is($run->{out}, 'name? ', "a prompt is shown while its node waits @$options");
    is($run->feed("you\n")->finish->{out}, "name? hello you\n", 'and its line goes on');
}

subtest 'ulimit -f' => sub {
    my $run = in_shell('ulimit -f 100; "$@"', qw(-n 3 true));
    is($run->{status}, 1, 'too small a limit is a failure, not a signal');
    like($run->{err}, qr/^epxrun: .*ulimit -f must allow \d+ KiB$/, 'with advice');
    like(in_shell("ulimit -f $_; \"\$@\"", qw(-n 3 --sweep 1..2 true))->{out}, qr/^# .*ulimit -f.*\nBail out/m,
        "and so in a sweep, under ulimit -f $_")
      for 0, 100;
};

subtest 'a program for each node' => sub {
    my $run = epxrun($node, 'root', 'a', ':', 'sh', '-c', 'echo $EPX_NODE/$EPX_NODES', ':', $node, 'root');
    is_deeply(sorted_lines($run->{out}), [ '0 of 3 at 0,0,0 in 3x1x1 <a>', '1/3', '2 of 3 at 2,0,0 in 3x1x1' ],
        'each has its own arguments, and EPX_NODE and EPX_NODES');
    is(epxrun(@$_, qw(echo a : b))->{out}, "a : b\n" x 2, "after @$_, a colon is an argument")
      for [qw(-n 2)], [qw(--grid 2)];
    is(epxrun(@$_)->{status}, 2, "bad usage: epxrun @$_")
      for [qw(true :)], [qw(: true)], [qw(true : : true)], ['true'];
    is(epxrun('true', (':', 'true') x 256)->{status}, 2, 'and so are 257 programs');
    like(epxrun(qw(true : no-such-program))->{err}, qr/cannot run 'no-such-program'/, 'a missing one is named');
    like(epxrun(qw(--sweep 1..1 true : false))->{out}, qr/^# replay: \S+ --seed 1 true : false$/m, 'a sweep can replay them');
};

subtest dlclose => sub {
    my $source = spew("$work/host.c", <<'END');
#include <dlfcn.h>
#include <sys/wait.h>
#include <unistd.h>
int main(int argc, char **argv) {
  void *library = dlopen(argv[argc - 1], RTLD_NOW);
  void *(*connect)(void) = library ? (void *(*)(void))dlsym(library, "ConnectServer") : 0;
  int status = 1;
  if (!connect || !connect() || dlclose(library)) return 1;
  usleep(20000);
  if (fork() == 0) _exit(0);
  wait(&status);
  return status != 0;
}
END
    my @sanitize = slurp(build() . '/flags') =~ /(-fsanitize=\S+)/;
    succeeded(run(split(' ', $ENV{CC} // 'cc'), @sanitize, $source, '-o', "$work/host", '-ldl'), 'a host is built');
    succeeded(run("$work/host", abs_path(build() . '/lib/libepxsim.so')), "it closes the library under the server's threads");
};

is($deaf->finish->{status}, 143, 'nodes that ignore the signal are killed after the grace');
like($deaf->{err}, qr/did not end within 5 s.*\n.*node 0 thread 0 waits/, 'and epxrun says where they were');

done_testing;
