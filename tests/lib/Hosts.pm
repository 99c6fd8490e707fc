# What the tests across hosts share: a machine file with its keys, an epxrun for
# each node, and ways to watch the nodes of programs/hosts.c as they vote.
package Hosts;

use strict;
use warnings;
use Exporter qw(import);
use File::Temp ();
use Harness;
use IO::Select;
use IO::Socket::INET;
use List::Util qw(max);
use Test::More;
use Time::HiRes qw(sleep time);

our @EXPORT = qw(need_zeromq eventually together listening next_line
  next_state reaches says processes_of);

my $WAIT = 30;    # seconds, for anything that is going to happen at all

# The tests may themselves have been started by a launcher.
delete @ENV{qw(OMPI_COMM_WORLD_RANK PMI_RANK PMIX_RANK SLURM_PROCID EPX_LISTEN)};

# Skips the whole file unless epxrun has the transport.
sub need_zeromq {
    my $dir = File::Temp->newdir;
    my $run = epxrun('--machine', spew("$dir/farm.txt", "127.0.0.1:1\n"),
        '--keys', "$dir/keys", '--keygen');
    plan skip_all => 'epxrun was built without ZeroMQ'
      if $run->{err} =~ /needs ZeroMQ/;
}

# Hosts->new(ADDRESS...) writes a machine file, and makes its keys.
sub new {
    my ($class, @addresses) = @_;
    my $dir  = File::Temp->newdir;
    my $self = bless {
        dir       => $dir,
        addresses => \@addresses,
        file      => spew("$dir/farm.txt", join '', map {"$_\n"} @addresses),
        keys      => "$dir/keys",
        leash     => spew("$dir/leash", ''),
    }, $class;
    my $run = epxrun($self->options, '--keygen');
    die "cannot make keys: $run->{err}" if $run->{status};
    return $self;
}

# Hosts->loopback(N) does so for N free ports.  Each stays bound, without
# listening, so that epxrun can have it and the system gives it to nobody else.
sub loopback {
    my ($class, $nodes) = @_;
    my @held = map {
        IO::Socket::INET->new(LocalAddr => '127.0.0.1', ReuseAddr => 1)
          or die "no free port: $!"
    } 1 .. $nodes;
    my $self = $class->new(map { '127.0.0.1:' . $_->sockport } @held);
    $self->{held} = \@held;
    return $self;
}

sub port { $_[0]{addresses}[ $_[1] ] =~ s/.*://r }
sub key  { slurp("$_[0]{keys}/node-$_[1]") =~ s/\n//r }    # such as '2.pub'

sub options {
    my ($self) = @_;
    return ('--machine', $self->{file}, '--keys', $self->{keys});
}

# The command for node K, or for a launcher if K is undefined.
sub command {
    my ($self, $node, @arguments) = @_;
    return (build() . '/bin/epxrun', $self->options,
        defined $node ? ('--node', $node) : (), @arguments);
}

# The command for a test program that is to join by itself, with no epxrun.
sub joining {
    my ($self, $node, @arguments) = @_;
    return ('env', "JOIN_FILE=$self->{file}", "JOIN_KEYS=$self->{keys}",
        defined $node ? "JOIN_NODE=$node" : (), @arguments);
}

sub node { my $self = shift; start($self->command(@_)) }

# Runs every node to its end with the same arguments.
sub run_all {
    my ($self, @arguments) = @_;
    return together(map { $self->node($_, @arguments) }
          0 .. $#{ $self->{addresses} });
}

# The arguments for a scenario of hosts.c that goes on until $hosts->dismiss.
sub voters  { (program('hosts'), $_[0]{leash}, $_[1] // 'voting') }
sub dismiss { unlink $_[0]{leash} }

# Finishes the runs, and makes one of them, with the worst status, for checks().
sub together {
    my @runs = map { $_->finish } @_;
    my %all  = (status => max(map { $_->{status} } @runs));
    for my $field (qw(out err)) {
        $all{$field} = join '', map { $_->{$field} } @runs;
    }
    return { %all, command => join "\n", map { $_->{command} } @runs };
}

# eventually { CONDITION } tells whether it comes true.
sub eventually(&) {
    my ($condition) = @_;
    my $deadline = time + $WAIT;
    until ($condition->()) {
        return 0 if time > $deadline;
        sleep 0.05;
    }
    return 1;
}

# The TCP addresses on which a run listens.  One of IPv6 is left in hexadecimal.
sub listening {
    my $proc = "/proc/$_[0]{pid}";
    my %own  = map { (readlink($_) // '') => 1 } glob "$proc/fd/*";
    my @rows = map { [split] } map { split /\n/, slurp($_) }
      grep {-r} "$proc/net/tcp", "$proc/net/tcp6";
    return map {
        my ($host, $port) = split /:/, $_->[1];
        $host = join '.', unpack 'C4', pack 'L', hex $host if length $host == 8;
        "$host:" . hex $port;
    } grep { $_->[3] eq '0A' && $own{"socket:[$_->[9]]"} } @rows;
}

sub _read_within {
    my ($run, $seconds) = @_;
    return IO::Select->new($run->{stdout})->can_read(max(0, $seconds))
      && sysread $run->{stdout}, $run->{out}, 1 << 16, length $run->{out};
}

# Like $run->await, but only for a line that is printed from now on.
sub next_line {
    my ($run, $pattern) = @_;
    1 while _read_within($run, 0);
    my $from     = rindex($run->{out}, "\n") + 1;
    my $deadline = time + $WAIT;
    while (time < $deadline && _read_within($run, $deadline - time)) {
        my @found = substr($run->{out}, $from) =~ /^$pattern\n/m;
        return @found if @found;
    }
    return;
}

# next_state(RUN, NODE, STATE) waits until the node reports that state, or any,
# and returns its { votes, failures, pieces } so far; or undef.
sub next_state {
    my ($run, $node, $state) = @_;
    $state //= '.*';
    my %count;
    @count{qw(votes failures pieces)} = next_line($run,
        qr/# \[$node\] (\d+) votes, (\d+) failures, (\d+) pieces: $state/);
    return defined $count{votes} ? \%count : undef;
}

# The same as a test.  STATE is 'no vote', or such as 'vote by 0 1 2'.
sub reaches {
    my ($run, $node, $state, $when) = @_;
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    my $count = next_state($run, $node, $state);
    ok($count, "$when, node $node reports: $state")
      or diag(substr($run->{out}, -300), slurp("$run->{stderr}"));
    return $count // {};
}

# says(RUN, PATTERN, NAME) tests that the standard error comes to match.
sub says {
    my ($run, $pattern, $name) = @_;
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    eventually { slurp("$run->{stderr}") =~ $pattern };
    return like(slurp("$run->{stderr}"), $pattern, $name);
}

# The process numbers of a voting node, and of its epxrun.
sub processes_of {
    my ($run, $node) = @_;
    my @pids = $run->await(qr/# \[$node\] process (\d+) under (\d+)/);
    return @pids ? @pids : die "node $node did not start\n", slurp("$run->{stderr}");
}

1;
