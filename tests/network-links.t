# The scenarios of links.t again, with an epxrun for each node, and the links
# carried by ZeroMQ over loopback.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/lib";
use Harness;
use Hosts;

need_zeromq();

$Harness::LAUNCH = sub {
    my ($nodes, @arguments) = @_;
    my $hosts = Hosts->loopback($nodes);
    return $hosts->run_all(@arguments);
};
delete $ENV{EPXRUN_OPTIONS};    # they may name a seed, which needs one host

require './tests/links.t';
