<?php
// Works each of PHP's usual extensions, which it loads with RTLD_DEEPBIND, and prints digests.
// The argument is a text.

function show(string $name, $value): void
{
    echo $name, ' ', sha1(serialize($value)), "\n";
}

$lines = file($argv[1], FILE_IGNORE_NEW_LINES | FILE_SKIP_EMPTY_LINES);
$lines = array_map(fn($line) => strtr($line, ['a' => 'ä', 'k' => 'カ']), $lines);

show('mbstring', array_map(fn($line) => [
    mb_convert_encoding(mb_convert_case($line, MB_CASE_TITLE), 'UTF-16', 'UTF-8'),
    mb_ereg_replace('(\w)\1', '\1', $line),
    iconv('UTF-8', 'UTF-7', $line),
], $lines));

$sorted = $lines;
(new Collator('de_DE'))->sort($sorted);
$latin = Transliterator::create('Any-Latin; Latin-ASCII');
$spelled = new NumberFormatter('fr_FR', NumberFormatter::SPELLOUT);
show('intl', [
    $sorted, array_map([$latin, 'transliterate'], array_slice($lines, 0, 300)),
    array_map([$spelled, 'format'], range(0, 200000, 97)),
]);

$document = new DOMDocument();
$book = $document->appendChild($document->createElement('book'));
foreach ($lines as $number => $line) {
    $book->appendChild($document->createElement('line', $line))->setAttribute('page', $number % 40);
}
$xml = $document->saveXML();
$transform = new XSLTProcessor();
$transform->importStylesheet(simplexml_load_string(
    '<stylesheet version="1.0" xmlns="http://www.w3.org/1999/XSL/Transform"><template match="/">
     <for-each select="//line"><sort select="."/><value-of select="@page"/></for-each>
     </template></stylesheet>'
));
show('xml', [
    array_map('strval', simplexml_load_string($xml)->xpath('//line[@page=7]')),
    $transform->transformToXml($document),
]);

$database = new PDO('sqlite:book.db');
$database->exec('CREATE VIRTUAL TABLE book USING fts5(line); BEGIN');
$insert = $database->prepare('INSERT INTO book VALUES (?)');
foreach ($lines as $line) {
    $insert->execute([$line]);
}
$database->exec('COMMIT');
$reader = new SQLite3('book.db');
$reader->createFunction('width', 'mb_strwidth');
show('sqlite3', $reader->querySingle(
    "SELECT count(*), sum(width(line)), max(line) FROM book WHERE book MATCH 't* OR s*'", true
));

$image = imagecreatetruecolor(640, 480);
foreach ($lines as $line) {
    $hash = crc32($line);
    imagefilledellipse($image, $hash % 640, ($hash >> 10) % 480, 30, 20, $hash >> 8);
}
imagepng(imagescale(imagerotate($image, 30, 0), 400), 'page.png');
show('gd', [getimagesize('page.png'), file_get_contents('page.png')]);

file_put_contents('book.xml', $xml);
$fetched = [];
foreach (range(0, 199) as $part) {
    $request = curl_init('file://' . realpath('book.xml'));
    curl_setopt($request, CURLOPT_RETURNTRANSFER, true);
    curl_setopt($request, CURLOPT_RANGE, 100 * $part . '-' . 200 * ($part + 1));
    $fetched[] = curl_escape($request, curl_exec($request));
}
show('curl', $fetched);

show('openssl', openssl_encrypt(gzdeflate($xml), 'aes-128-ctr', 'key', 0, str_repeat('0', 16)));
