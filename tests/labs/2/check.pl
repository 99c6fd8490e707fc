# Lab 2.  The oracles work by other methods than the student's.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/..";
use Lab;
use List::Util qw(first sum0);

my $ROUNDS  = 60;
my @CHANCES = (0.3, 0.7, 1);

# Add up the chances of all the sets of good replicas that are majorities.
sub reliability {
    my ($n, $r) = @_;
    return sum0 map { $r**$_ * (1 - $r)**($n - $_) }
      grep { 2 * $_ > $n } map { unpack '%32b*', pack 'N', $_ } 0 .. 2**$n - 1;
}

# Bisect for the chance, toward $far, that puts the count 1.96 deviations away.
sub bound {
    my ($right, $far) = @_;
    my $near = $right / $ROUNDS;
    for (1 .. 40) {
        my $p = ($near + $far) / 2;
        (($right - $ROUNDS * $p)**2 > 1.96**2 * $ROUNDS * $p * (1 - $p) ? $far : $near) = $p;
    }
    return $near;
}

sub near { $_[0] =~ /^-?[\d.]+$/ && abs($_[0] - $_[1]) < 2e-4 }
sub size { 1 + ($_[0] + 1) % 7 }

sub wrong_prediction {
    my ($row) = @_;
    return if near($row->{predicted}, reliability(@$row{qw(n r)}));
    return "with N=$row->{n} and R=$row->{r} you predicted $row->{predicted}, which is not the chance"
      . " of a majority; $row->{right} of $ROUNDS votes were right";
}

sub wrong_interval {
    my ($row) = @_;
    my @bounds = map { bound($row->{right}, $_) } 0, 1;
    return if near($row->{low}, $bounds[0]) && near($row->{high}, $bounds[1]);
    return sprintf "for $row->{right} of $ROUNDS you gave $row->{low} to $row->{high};"
      . " Wilson's interval is %.4f to %.4f", @bounds;
}

sub judge {
    my ($out, $test) = @_;
    my @rows = rows($out, qr/N=(\d+) R=(\S+): (\d+) of $ROUNDS right, interval (\S+) to (\S+), predicted (\S+), .*/,
        qw(n r right low high predicted));
    return 'the rig did not print a line for each R' if @rows != @CHANCES;
    return first {$_} map { $test->($_) } @rows;
}

my %run = (options => sub { (-n => size(@_)) }, arguments => [ $ROUNDS, @CHANCES ]);
trial 'the prediction is the chance of a majority', %run, judge => sub { judge($_[0], \&wrong_prediction) };
trial "the interval is Wilson's",                   %run, judge => sub { judge($_[0], \&wrong_interval) };
verdict;
