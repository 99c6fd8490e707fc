# Names for hosts that are network namespaces: a private hosts file for each, and a
# mock name server, which is in one of the namespaces.
package Resolver;

use strict;
use warnings;
use Exporter qw(import);
use File::Temp qw(tempdir);
use Harness;
use IO::Socket::INET;
use Namespaces;
use Socket qw(inet_aton);

our @EXPORT = qw(with_names start_name_server);

my $dir = tempdir(CLEANUP => 1);
my ($server, $files) = (address(0), 0);

# with_names(NODE, HOSTS FILE, COMMAND...) is the command, run on that host.  The
# mounts are its own, and end with it.
sub with_names {
    my ($node, $hosts, @command) = @_;
    my %private = (
        hosts           => "127.0.0.1 localhost\n$hosts",
        'resolv.conf'   => "nameserver $server\nsearch .\noptions timeout:30 attempts:1\n",
        'nsswitch.conf' => "hosts: files dns\n",
    );
    my $script = join '', map { 'mount --bind ' . spew("$dir/" . ++$files, $private{$_}) . " /etc/$_ && " } keys %private;
    return inside($node, qw(unshare --mount sh -c), $script . 'exec "$@"', 'sh', @command);
}

# Starts the server on host 0.  It reads the names afresh for each question, from a
# file of lines "NAME ADDRESS"; and for the address "never" it gives no answer.
sub start_name_server {
    my $run = start(inside(0, $^X, "-I$FindBin::Bin/lib", qw(-MResolver -e Resolver::serve(@ARGV)), $_[0]));
    $run->await(qr/serving/) or die "no name server\n", slurp("$run->{stderr}");
    return $run;
}

sub serve {
    my ($table) = @_;
    my $socket = IO::Socket::INET->new(LocalAddr => "$server:53", Proto => 'udp') or die "bind: $!";
    syswrite STDOUT, "serving\n";
    while ($socket->recv(my $query, 512)) {
        my ($id, $labels, $type) = unpack 'n x10 Z* n', $query;
        my $name    = join '.', unpack '(C/a)*', $labels;
        my $address = { split ' ', slurp($table) }->{$name};
        syswrite STDOUT, "asked $name\n";
        next if ($address // '') eq 'never';
        my @records = $address && $type == 1 ? pack('n3 N n/a', 0xc00c, 1, 1, 0, inet_aton($address)) : ();
        $socket->send(pack('n6 Z* n2', $id, $address ? 0x8580 : 0x8583, 1, scalar @records, 0, 0, $labels, $type, 1) . "@records");
    }
}

1;
