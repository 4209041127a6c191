// An HTTP service that exports a shop's orders, and caches each export both plain and compressed.
// bench/runner/services/web.py has its routes and settings.
"use strict";
const fs = require("node:fs");
const http = require("node:http");
const { promisify } = require("node:util");
const gzip = promisify(require("node:zlib").gzip);

const orders = fs.readFileSync(process.env.RECORDS, "utf8").trimEnd().split("\n");
const capacity = Number(process.env.CACHE_BYTES);
const lifetimeMs = 1000 * Number(process.env.CACHE_SECONDS);

const cache = new Map(); // the least recently used first
const views = new Map(); // of each export, kept for good
let cachedBytes = 0;

function remove(key) {
  const entry = cache.get(key);
  if (cache.delete(key)) cachedBytes -= entry.bytes;
  return entry;
}

function store(key, entry) {
  remove(key);
  cache.set(key, { ...entry, used: performance.now() });
  cachedBytes += entry.bytes;
  while (cachedBytes > capacity) remove(cache.keys().next().value);
}

// Only a full collection frees old Buffers, and light traffic does not bring one.
setInterval(() => {
  const before = cachedBytes;
  for (const [key, entry] of cache) {
    if (entry.used < performance.now() - lifetimeMs) remove(key);
  }
  if (cachedBytes < before / 2) global.gc();
}, lifetimeMs / 4);

const total = (order) => order.items.reduce((sum, item) => sum + item.price * item.quantity, 0);

function find(id, count) {
  return Array.from({ length: count }, (_, row) => {
    const order = JSON.parse(orders[(id * 31 + row * 7) % orders.length]);
    return { ...order, total: total(order) };
  });
}

async function makeExport(id, count) {
  const plain = Buffer.from(JSON.stringify(find(id, count), null, 2));
  const compressed = await gzip(plain);
  return { plain, compressed, bytes: plain.length + compressed.length };
}

async function sumUpload(request) {
  const chunks = [];
  for await (const chunk of request) chunks.push(chunk);
  const cities = {};
  for (const line of Buffer.concat(chunks).toString().trimEnd().split("\n")) {
    const order = JSON.parse(line);
    cities[order.customer.city] = (cities[order.customer.city] ?? 0) + total(order);
  }
  return JSON.stringify(cities);
}

async function answer(request, response) {
  const [, route, id, count] = request.url.split("/");
  response.setHeader("content-type", "application/json");
  if (route === "page") {
    views.set(request.url, (views.get(request.url) ?? 0) + 1);
    const entry = cache.get(request.url) ?? (await makeExport(Number(id), Number(count)));
    store(request.url, entry);
    const compress = /gzip/.test(request.headers["accept-encoding"]);
    if (compress) response.setHeader("content-encoding", "gzip");
    response.end(compress ? entry.compressed : entry.plain);
  } else if (route === "list") {
    response.end(JSON.stringify(find(Number(id), Number(count))));
  } else if (route === "upload") {
    response.end(await sumUpload(request));
  } else {
    response.writeHead(404).end();
  }
}

http.createServer(answer).listen(process.env.SOCKET);
