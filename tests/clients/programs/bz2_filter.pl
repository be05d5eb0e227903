# Passes standard input through IO::Compress in the way that the argument names.
use strict;
use warnings;
use IO::Compress::Bzip2 qw(bzip2 $Bzip2Error);
use IO::Uncompress::Bunzip2 qw(bunzip2 $Bunzip2Error);

sub fail { print STDERR "@_\n"; exit 1 }

sub uncompress { bunzip2('-', '-', Transparent => 0, MultiStream => 1, @_) or fail $Bunzip2Error }

my %ways = (
    compress   => sub { bzip2('-', '-', BlockSize100K => 2) or fail $Bzip2Error },
    uncompress => sub { uncompress() },
    small      => sub { uncompress(Small => 1) },
    flushing   => sub {
        my $writer = IO::Compress::Bzip2->new('-') or fail $Bzip2Error;
        while (read STDIN, my $piece, 350_000) {
            $writer->write($piece) && $writer->flush or fail $Bzip2Error;
        }
        $writer->close or fail $Bzip2Error;
    },
    trailing => sub {
        my $reader = IO::Uncompress::Bunzip2->new('-') or fail $Bunzip2Error;
        local $/;
        print <$reader>, $reader->trailingData, <STDIN>;
    },
);
$ways{ $ARGV[0] }->();
