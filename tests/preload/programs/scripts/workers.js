// Compresses, hashes and indexes a text in worker threads and in libuv's pool, and prints digests.
const crypto = require('crypto');
const fs = require('fs');
const { promisify } = require('util');
const { Worker, isMainThread, parentPort, workerData } = require('worker_threads');
const zlib = require('zlib');

const digest = (data) => crypto.createHash('sha1').update(data).digest('hex');

async function study(text, width) {
  const counts = new Map();
  for (const word of text.match(/\w+/g)) {
    const start = word.slice(0, width);
    counts.set(start, (counts.get(start) ?? 0) + 1);
  }
  const order = new Intl.Collator('de');
  const index = JSON.stringify([...counts].sort((a, b) => order.compare(a[0], b[0])));
  const parts = Array.from({ length: 60 }, (_, part) => Buffer.from(text.slice(0, 3000 * part)));
  const packed = await Promise.all(parts.map((part) => promisify(zlib.gzip)(part)));
  return digest(index) + digest(Buffer.concat(packed.map((part) => zlib.gunzipSync(part))));
}

function inWorker(text, width) {
  return new Promise((resolve, reject) => {
    const worker = new Worker(__filename, { workerData: [text, width] });
    worker.on('message', resolve).on('error', reject);
  });
}

if (isMainThread) {
  const text = fs.readFileSync(process.argv[2], 'utf8');
  const jobs = [study(text, 2), ...[3, 4, 5].map((width) => inWorker(text, width))];
  Promise.all(jobs).then((answers) => console.log(answers.join('\n')));
} else {
  study(...workerData).then((answer) => parentPort.postMessage(answer));
}
