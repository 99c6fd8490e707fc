# The sweep can fail: each change file in mutants/ takes one safeguard out of
# the farm, and the checker must then report the promise that it guarded.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/lib";
use Harness;
use Test::More;

my @mutants = (
    [ 'no-rounds', '-n 3 --chaos 1', '',       qr/faults are masked|rounds never mix/ ],
    [ 'no-quorum', '-n 3 --chaos 2', 'rule=2', qr/no minority speaks/ ],
    [ 'no-grace',  '-n 3 --chaos 1', 'period=20000', qr/faults are masked|no healthy node is absent/ ],
);

for (@mutants) {
    my ($name, $options, $arguments, $broken) = @$_;
    my $dir = build() . "/mutants/$name";
    my $made = make("B=$dir", 'BASE=' . build(), "CHANGES=tests/mutants/$name.ch",
        'CFLAGS=-O0', "$dir/tests/promises");
    succeeded($made, "$name builds") or next;
    my $run = epxrun(split(' ', $options), qw(--limit 60s --sweep 1..100),
        "$dir/tests/promises", split ' ', $arguments);
    is($run->{status}, 1, "$name fails the sweep");
    like($run->{out}, qr/broken promise: $broken/, "$name breaks the promise that it should");
}

done_testing;
