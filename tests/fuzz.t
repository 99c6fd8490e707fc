# The fuzzers of tests/fuzz build, and survive a short run from a fixed seed and
# a fresh corpus.  `make fuzz` runs them for longer.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/lib";
use File::Temp qw(tempdir);
use Harness;
use Test::More;

my $RUNS    = 10_000;
my @fuzzers = map {m{(\w+)\.c$}} glob 'tests/fuzz/*.c';
my @wrapper = run(qw(setarch -R true))->{status} == 0 ? qw(setarch -R) : ();

# The first inputs of a fuzzer, each in a file of a new directory.
sub corpus {
    my ($name) = @_;
    my ($dir, $seeds, $count) = (tempdir(CLEANUP => 1), "tests/fuzz/$name.seeds");
    for my $input (-e $seeds ? split /\n/, slurp($seeds) : ()) {
        open my $file, '>', "$dir/" . ++$count or die "$dir: $!";
        print $file $input;
    }
    return $dir;
}

succeeded(make('-j2', 'B=' . build(), 'fuzzers'), "@fuzzers: built");
for my $name (@fuzzers) {
    my $fuzzer = build() . "/fuzz/$name";
    my $run    = run(@wrapper, $fuzzer, '-seed=1', "-runs=$RUNS", '-max_len=600', '-len_control=0',
        '-print_funcs=0', "-artifact_prefix=$fuzzer-", corpus($name));
    succeeded($run, "$name: nothing is found");
    like($run->{err}, qr/^Done $RUNS runs/m, "$name: in $RUNS runs");
    my ($first, $last) = map { $run->{err} =~ /$_ +cov: (\d+)/ } qw(INITED DONE);
    cmp_ok($last, '>', $first, "$name: which reach new code");
}

done_testing;
