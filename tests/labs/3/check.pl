# Lab 3.  The rig knows where the shaft is, and lists the mistakes.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/..";
use Lab;

sub judge {
    my ($out) = @_;
    return $1 if $out =~ /^(round \d+: .*)/m;
    return if $out =~ /200 rounds: +0 no vote, +0 off, +0 framed, +0 missed$/m;
    return 'the rig did not finish its 200 rounds';
}

trial 'every vote is close, and only the unsound are blamed', options => sub { (-n => 5) }, judge => \&judge;
verdict;
