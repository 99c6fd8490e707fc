# Lab 5.  The steps are counted in the simulator's trace.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/..";
use Lab;
use List::Util qw(max);

sub size { 3 + ($_[0] - 1) % 7 }

sub complete {
    my ($out, $seed, $trace) = @_;
    my @rows = sort { $a->{node} <=> $b->{node} }
      rows($out, qr/node (\d+) had (\d+); after \d+ ms it has (.*)/, qw(node had has));
    return 'a node did not finish' if @rows != size($seed);
    return "node $1 used a buffered send; only SendLink is allowed" if $trace =~ /^\S+ n(\d+) \S+ post /m;
    my $all = join ' ', map { $_->{had} } @rows;
    $_->{has} eq $all or return "node $_->{node} has $_->{has}, but the values were $all" for @rows;
    return;
}

sub quick {
    my (undef, $seed, $trace) = @_;
    my $n     = size($seed);
    my $last  = max(0, $trace =~ /^(\S+) \S+ \S+ take /mg);
    my $steps = sprintf '%.0f', 1000 * $last - $Lab::PERIOD;
    return complete(@_) || $steps > 3 * ($n - 1) && "$n nodes took $steps steps; " . 3 * ($n - 1) . ' are enough';
}

trial 'every node gets every value', traced => 1, judge => \&complete,
  options => sub { (-n => size(@_)) };
trial 'the exchange takes at most 3(N-1) steps', traced => 1, judge => \&quick,
  options => sub { (-n => size(@_), '--link-cost', '1ms') };
verdict;
