<?php
// Prints a file after passing it through the bz2 extension. Usage: bz2_convert.php WAY FILE...

function fail(string $message): never
{
    fwrite(STDERR, "$message\n");
    exit(1);
}

function show(string|int $result): void
{
    echo is_string($result) ? $result : fail("error $result");
}

function write_file(string $path): void
{
    $writer = bzopen('written.bz2', 'w');
    foreach (str_split(file_get_contents($path), 70001) as $piece) {
        bzwrite($writer, $piece);
    }
    bzclose($writer);
    readfile('written.bz2');
}

function read_file(string $path): void
{
    $reader = bzopen($path, 'r');
    while (($piece = bzread($reader, 4096)) != '') {
        echo $piece;
    }
    if (bzerrno($reader) != 0) {
        fail(bzerrstr($reader));
    }
}

// Each file starts a new write: PHP fails on a stream that begins in the middle of one.
function filter(array $paths, string $name, array $options): void
{
    $output = fopen('php://stdout', 'w');
    stream_filter_append($output, $name, STREAM_FILTER_WRITE, $options);
    foreach ($paths as $path) {
        foreach (str_split(file_get_contents($path), 8191) as $piece) {
            fwrite($output, $piece);
        }
    }
    fclose($output);
}

[, $way, $path] = $argv;
match ($way) {
    'bzcompress' => show(bzcompress(file_get_contents($path), 2)),
    'bzdecompress' => show(bzdecompress(file_get_contents($path))),
    'bzdecompress-small' => show(bzdecompress(file_get_contents($path), true)),
    'bzwrite' => write_file($path),
    'bzread' => read_file($path),
    'wrapper' => readfile("compress.bzip2://$path"),
    'compress-filter' => filter(array_slice($argv, 2), 'bzip2.compress', ['blocks' => 2]),
    'decompress-filter' => filter(array_slice($argv, 2), 'bzip2.decompress', ['concatenated' => true]),
};
