# vfvote -c: several versions of a program vote on their output, line by line.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/lib";
use Harness;
use Test::More;
use File::Temp qw(tempdir);
use Time::HiRes qw(sleep time);

my $work   = tempdir(CLEANUP => 1);
my $vfvote = build() . '/bin/vfvote';
my ($AGREED, $MASKED, $USAGE, $FAILED) = 0 .. 3;
$Harness::PATIENCE = 20;

# Whatever this test starts inherits the mark, and so can be found.
$ENV{VERSIONS_TEST} = $work;

sub survivors {
    return grep {
        my $file;
        $_ != $$ && open($file, '<', "/proc/$_/environ")
          && index(do { local $/; <$file> } // '', "VERSIONS_TEST=$work\0") >= 0
    } map {m{(\d+)$}} glob '/proc/[0-9]*';
}

sub soon {
    my ($condition, $deadline) = ($_[0], time + 5);
    sleep 0.02 until $condition->() || time > $deadline;
    return $condition->();
}

sub nothing_left {
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    return if ok(soon(sub { !survivors() }), "$_[0]: nothing is left running");
    diag(run(qw(ps -o pid -o args -p), join ',', survivors())->{out});
    kill KILL => survivors();
}

sub lines    { join '', map {"$_\n"} @_ }
sub commands { map { ('-c', $_) } @_ }

# begin(INPUT, ARGUMENT...) starts vfvote on a file that holds the input.
my $inputs = 0;
sub begin {
    my ($input, @arguments) = @_;
    my $path = spew("$work/input" . ++$inputs, $input);
    return start('sh', '-c', 'exec "$@" <"$0"', $path, $vfvote, @arguments);
}

# ends(NAME, RUN, STATUS, OUTPUT, CULPRIT...): just those versions are named.
sub ends {
    my ($name, $run, $status, $output, @culprits) = @_;
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    $run->finish;
    my %named = map { $_ => 1 } $run->{err} =~ /^vfvote: .*?version (\d+)/mg;
    my $text  = $run->{out} eq $output ? 'right' : 'wrong: ' . substr $run->{out}, 0, 200;
    is("status $run->{status}, named [@{[ sort { $a <=> $b } keys %named ]}], output $text",
        "status $status, named [@culprits], output right", $name) or diag($run->{err});
    return $run->{err};
}

my $numbers = lines(1 .. 5);
my $squares = lines(1, 4, 9, 16, 25);
my @good    = ('while read n; do echo $((n * n)); done', q{awk '{ print $1 * $1 }'}, q{perl -lne 'print $_**2'});
my $good    = $good[0];

subtest 'all agree' => sub {
    is(ends('three languages', begin($numbers, commands(@good)), $AGREED, $squares), '', 'in silence');
    ends("$_ versions", begin($numbers, commands(($good) x $_)), $AGREED, $squares) for 1, 2, 16;
    ends('no input, no output', begin('', commands(('cat') x 3)), $AGREED, '');
    my $odd = "\n\nsame\nsame\n a\tb \r\n\0\xff\n=1+1\n";
    ends('any bytes, and equal lines', begin($odd, commands(('cat') x 3)), $AGREED, $odd);
    ends('most leave out the last newline', begin('', commands('printf x', 'echo x', 'printf x')), $AGREED, 'x');
    ends('most write it', begin('', commands('printf x', 'echo x', 'echo x')), $AGREED, "x\n");
    ends('each knows its number', begin('', commands(map {"test \$EPX_NODE/\$EPX_NODES = $_/3"} 0 .. 2)), $AGREED, '');
    ends('all are slower than the timeout', begin('', qw(-t 1), commands(('sleep 1.3; echo x') x 3)), $AGREED, "x\n");
    is(ends('a pipeline in a version', begin('', commands(('yes | head -n 1') x 3)), $AGREED, "y\n"),
        '', 'ends quietly, as in a shell');
    like(ends('error streams do not vote', begin('', commands('echo x', 'echo remark >&2; echo x', 'echo x')),
        $AGREED, "x\n"), qr/remark/, 'but are passed on');
    ends('a closed input', start('sh', '-c', 'exec "$@" <&-', 'sh', $vfvote, commands(('cat; echo x') x 3)),
        $AGREED, "x\n");
    nothing_left('afterwards');
};

# Each is a name, a command, and the line at which it goes wrong.
for (
    [ 'is wrong once',           "$good | sed 3s/9/8/",          3 ],
    [ 'is always wrong',         'sed s/^/-/',                   1 ],
    [ 'leaves out a line',       "$good | sed 2d",               2 ],
    [ 'stops early',             "$good | sed 2q",               3 ],
    [ 'prints nothing',          'true',                         1 ],
    [ 'prints a line too many',  "$good; echo 36",               6 ],
    [ 'prints for ever',         'yes',                          1 ],
    [ 'fails at the last',       "$good; exit 1",                6 ],
    [ 'does not exist',          './no-such-version',            1 ],
    [ 'crashes in mid-line',     'printf "1\n4\n7"; kill -9 $$', 3 ],
    [ 'hangs at once',           'sleep 600',                    1, 'slow' ],
    [ 'hangs, deaf to signals',  'trap "" TERM INT HUP; echo 1; sleep 600', 2, 'slow' ],
    [ 'is stopped',              'echo 1; kill -STOP $$',        2, 'slow' ],
    [ 'never exits',             "$good; exec >&-; sleep 600",   6, 'slow' ],
) {
    my ($name, $bad, $line, $slow) = @$_;
    my @runs = map {
        my @versions = ($good) x 2;
        splice @versions, $_, 0, $bad;
        begin($numbers, $slow ? qw(-t 0.8) : (), commands(@versions));
    } 0 .. 2;
    subtest "a version that $name" => sub {
        like(ends("in position $_", $runs[ $_ - 1 ], $MASKED, $squares, $_),
            qr/line $line: version $_ \(\Q$bad\E\)/, 'its command and line are given') for 1 .. 3;
        nothing_left('afterwards');
    };
}

subtest 'several faults' => sub {
    ends('two of five', begin($numbers, commands('cat', $good, 'kill -9 $$', $good, $good)), $MASKED, $squares, 1, 3);
    ends('each wrong in its turn', begin($numbers, commands(map {"$good | sed ${_}s/^/-/"} 1 .. 3)),
        $MASKED, $squares, 1, 2, 3);
    like(ends('three answers', begin($numbers, commands(map {"$good | sed 2s/^/$_/"} 1 .. 3)),
        $FAILED, lines(1, 9, 16, 25)), qr/line 2: no majority/, 'the line is named, and the rest go on');
    ends('one against one', begin('', commands('echo a', 'echo b')), $FAILED, '');
    for ([ 'two crash', 'kill -9 $$' ], [ 'two do not exist', './no-such-version' ]) {
        my $run = begin($numbers, qw(-t 0.3), commands($_->[1], $good, $_->[1]))->finish;
        is("$run->{status} [$run->{out}]", "$FAILED []", "$_->[0]: the vote fails");
        like($run->{err}, qr/version 1 .*version 3 /s, 'and both are named');
    }
    is(begin('', commands(('./no-such-version') x 3))->finish->{status}, $USAGE, 'none exists');
    ends('one crashes and one hangs', begin($numbers, qw(-t 0.3), commands('kill -9 $$', $good, 'sleep 600')), $FAILED, '', 1, 3);
    ends('two crash in the same mid-line', begin('', commands(('printf 12; kill -SEGV $$') x 2, 'echo 12345')), $FAILED, '', 1, 2);
    ends('a minority cannot start the clock', begin('', qw(-t 0.5), commands('echo oops', ('sleep 1.2; echo 7') x 2)),
        $MASKED, "7\n", 1);
    ends('a late version is waited for when it is needed',
        begin('', qw(-t 1), commands('sleep 1.4; seq 3', 'seq 3', 'echo 1; echo 0; echo 3')), $MASKED, lines(1 .. 3), 1, 3);
    ends('one kills its whole group', begin('', commands('kill -9 0', ('sleep 0.1; echo x') x 2)), $MASKED, "x\n", 1);
    nothing_left('afterwards');
};

subtest 'a large input' => sub {
    my $input = lines(map { sprintf '%0499d', $_ } 1 .. 2000);
    my @bad   = ('sleep 600', 'exec <&-; sleep 600', 'head -n 3');
    my $began = time;
    my @runs  = map { my $k = $_; begin($input, qw(-t 1.5), commands(map { $_ == $k ? $bad[$k] : 'tail -n 200' } 0 .. 2)) } 0 .. 2;
    ends("version $_ stops reading", $runs[ $_ - 1 ], $MASKED, substr($input, -200 * 500), $_) for 1 .. 3;
    cmp_ok(time - $began, '<', 20, 'and does not cost a timeout for each line');
    ends('all read as they write', begin($input, commands(('cat') x 3)), $AGREED, $input);
    ends('an endless input', start('sh', '-c', 'yes | "$@"', 'sh', $vfvote, commands(('head -n 2') x 3)), $AGREED, "y\ny\n");
    nothing_left('afterwards');
};

subtest 'long lines' => sub {
    my $input = lines(map { 'x' x $_ } 479, 480, 481, 512, 513, 65536);
    ends('up to the limit', begin($input, commands(('cat') x 3)), $AGREED, $input);
    like(ends('wrong only in the last byte', begin($input, commands('sed s/x$/y/', 'cat', 'cat')), $MASKED, $input, 1),
        qr/6 rounds/, 'is seen at each length');
    my $long = q{perl -le 'print "x" x 200000; print "y"'};
    my $text = lines('x' x 200000, 'y');
    ends('of several pieces', begin('', commands(($long) x 3)), $AGREED, $text);
    unlike(ends('one is too long', begin('', commands(('printf "x\\ny\\n"') x 2, $long)), $MASKED, "x\ny\n", 3),
        qr/rounds/, 'and is in step again at the next line');
    ends('one is too short', begin('', commands($long, 'printf "x\\ny\\n"', $long)), $MASKED, $text, 2);
    ends('one is wrong far along', begin('', commands($long, $long, "$long | sed 's/x\$/z/'")), $MASKED, $text, 3);
};

subtest 'bytes' => sub {
    srand 1;
    my $noise = pack 'C*', map { rand 256 } 1 .. 300_001;
    ends('noise', begin($noise, commands(('cat') x 3)), $AGREED, $noise);
    ends('no newline at all', begin("\0" x 300_000, commands(('cat') x 3)), $AGREED, "\0" x 300_000);
    my $packed = start(qw(gzip -n))->feed($numbers)->finish->{out};
    ends('compressed', begin($numbers, commands('gzip -n', 'cat', 'gzip -n')), $MASKED, $packed, 2);
};

# Blocks of lines must hide no fault, wherever it lies.
subtest 'many lines' => sub {
    my $count = lines(1 .. 300_000);
    my @wrong = (77, 123_456, 299_999);
    my $err   = ends('each is wrong now and then', begin('', commands(map {"seq 300000 | sed '$_~150000s/\$/0/'"} @wrong)),
        $MASKED, $count, 1, 2, 3);
    like($err, qr/line $wrong[$_]: version @{[ $_ + 1 ]} /, "at line $wrong[$_]") for 0 .. 2;
    is(join(' ', $err =~ /version (\d) was at fault in (\d+)/g), '1 2 2 2', 'as often as it was');
    like(ends('one has crashed', begin($count, commands('cat', 'kill -9 $$', 'cat')), $MASKED, $count, 2),
        qr/fault in 300001 rounds/, 'and misses every round');
};

subtest '--status' => sub {
    is(ends('is passed on', begin('', '--status', commands(('echo x; exit 7') x 3)), 7, "x\n"), '', 'in silence');
    ends('though a fault was masked', begin('', '--status', commands('exit 5', 'true', 'true')), 0, '', 1);
    ends('but not if a vote failed', begin('', '--status', commands(map {"echo $_"} 1 .. 3)), $FAILED, '');
    ends('and only if asked for', begin('', commands(('exit 7') x 3)), $AGREED, '');
};

subtest '-e' => sub {
    my $says = sub { my $epsilon = shift; begin('', '-e', $epsilon, commands(map {"echo '$_'"} @_)) };
    ends('numbers may differ', $says->(0.1, 'x=20.0, y=-1e3 m', 'x=20.1, y=-1000.1 m', 'x=20.05, y=-1000 m'), $AGREED, "x=20.0, y=-1e3 m\n");
    ends('but not by more', $says->(0.1, 'x=20.2', 'x=20.0', 'x=20.05'), $MASKED, "x=20.0\n", 1);
    ends("the majority's own text wins", $says->('1%', '100.5', '100', '100'), $AGREED, "100\n");
    ends("'$_' is compared exactly", $says->(5, 'v1.2 x1: 3 kg', $_, 'v1.2 x1: 4 kg'), $MASKED, "v1.2 x1: 3 kg\n", 2)
      for 'v1.3 x1: 3 kg', 'v1.2 x2: 3 kg', 'v1.2 x1: 3 g', 'v1.2 x1:  3 kg', 'v1.2 x1: 3 kg 0';
    ends('without it, so are numbers', begin('', commands('echo 1.0', 'echo 1', 'echo 1')), $MASKED, "1\n", 1);
};

subtest 'TMPDIR' => sub {
    local $ENV{TMPDIR} = "$work/spool";
    like(begin('', commands('cat'))->finish->{err}, qr/temporary file in \Q$ENV{TMPDIR}/, 'is named if it is missing');
    mkdir $ENV{TMPDIR} or die $!;
    my $run = start($vfvote, commands('cat'));
    $run->feed("x\n")->await('x');
    is(scalar(grep { readlink =~ /^\Q$ENV{TMPDIR}\E.*deleted/ } glob "/proc/$run->{pid}/fd/*"), 1, 'holds the spool, with no name');
    ends('which works', $run, $AGREED, "x\n");
};

subtest 'slow neighbours' => sub {
    my $input  = lines(map { "$_" x 2000 } 100 .. 199);
    my $stalled = begin($input, qw(-t 1), commands(('cat') x 3));
    my $typed  = start($vfvote, qw(-t 1), commands(($good) x 3));
    ok($typed->feed("3\n")->await(9), 'a line is printed before the input ends');
    sleep 1.5;
    ends('a slow reader makes no version late', $stalled, $AGREED, $input);
    ends('nor does a slow typist', $typed->feed("4\n"), $AGREED, "9\n16\n");
    my $run = run('sh', '-c', '"$@" | head -n 1', 'sh', $vfvote, commands(('yes') x 3));
    is($run->{out}, "y\n", 'a reader that leaves ends the run');
    isnt(run('sh', '-c', '"$@" >/dev/full', 'sh', $vfvote, commands(('echo x') x 3))->{status}, 0, 'so does a full disk');
    nothing_left('afterwards');
};

subtest interrupts => sub {
    my @busy = commands(('setsid sleep 600 & echo ready; sleep 600; true') x 3);
    local @SIG{qw(INT QUIT HUP)} = (sub { exit 1 }) x 3;    # so that they are not inherited as ignored
    for ([ HUP => 1 ], [ INT => 2 ], [ QUIT => 3 ], [ KILL => 9 ], [ TERM => 15 ]) {
        my ($name, $number) = @$_;
        my $run = start('sh', '-c', 'ulimit -c 0; exec "$@"', 'sh', $vfvote, @busy);
        $run->await('ready');
        kill $name => $run->{pid};
        nothing_left("SIG$name");
        is($run->finish->{status}, 128 + $number, 'the status tells of it');
    }

    my $run = start($vfvote, commands((q{yes "$(printf %9999s y)"}) x 3));
    $run->await(' *y');
    sleep 0.5;
    kill TERM => $run->{pid};
    nothing_left('SIGTERM, while nobody reads the output');
    $run->finish;

    $run = start('nohup', $vfvote, commands(($good) x 3));
    $run->feed("2\n")->await(4);
    kill HUP => $run->{pid};
    ends('under nohup, SIGHUP is ignored', $run->feed("3\n"), $AGREED, "4\n9\n");

    ends('a child in a group of its own', begin('', qw(-t 0.5), commands(('echo 1') x 2, 'timeout 600 sleep 600 & wait')),
        $MASKED, "1\n", 3);
    is(join(' ', survivors()), '', 'is gone when the run is');
    ends('children that hold the output', begin('', qw(-t 1), commands(('sleep 600 & echo 1') x 2, 'echo 1')), $AGREED, "1\n");
    ends('and may still speak', begin('', commands(('(sleep 0.2; echo 2) & echo 1') x 3)), $AGREED, "1\n2\n");
    ends('versions that leave children', begin('', commands(('sleep 600 >/dev/null 2>&1 & echo x') x 3)), $AGREED, "x\n");
    nothing_left('afterwards');
};

subtest 'bad usage' => sub {
    for (
        [ qr/16/,    commands(('cat') x 17) ],
        [ qr/'0'/,   qw(-t 0 -c cat) ],
        [ qr/'5s'/,  qw(-t 5s -c cat) ],
        [ qr/-t/,    qw(-a median -c cat) ],
        [ qr/input/, qw(-c cat input.txt) ],
        [ qr/--help/, '-c' ],
    ) {
        my ($message, @arguments) = @$_;
        my $run = run($vfvote, @arguments);
        like("$run->{status} [$run->{out}] $run->{err}", qr/^$USAGE \[\] .*$message/s, substr "@arguments", 0, 30);
    }
};

done_testing;
