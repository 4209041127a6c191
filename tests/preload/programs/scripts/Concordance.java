import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.util.*;
import java.util.concurrent.*;
import java.util.zip.Deflater;

/** Indexes and compresses a text in several threads, partly in native memory. Prints digests. */
public class Concordance {
    static String study(List<String> lines, int width) throws Exception {
        var places = new TreeMap<String, List<Integer>>();
        var digest = MessageDigest.getInstance("SHA-1");
        for (int number = 0; number < lines.size(); number++) {
            for (String word : lines.get(number).split("\\W+")) {
                String start = word.substring(0, Math.min(width, word.length()));
                places.computeIfAbsent(start, key -> new ArrayList<>()).add(number);
            }
            var deflater = new Deflater();
            var packed = ByteBuffer.allocateDirect(4096 + number);
            deflater.setInput(lines.get(number).getBytes());
            deflater.finish();
            deflater.deflate(packed);
            deflater.end();
            digest.update(packed.flip());
        }
        return HexFormat.of().formatHex(digest.digest(places.toString().getBytes()));
    }

    public static void main(String[] arguments) throws Exception {
        List<String> lines = Files.readAllLines(Path.of(arguments[0]));
        ExecutorService pool = Executors.newFixedThreadPool(4);
        var answers = new ArrayList<Future<String>>();
        for (int width : List.of(1, 2, 3, 4, 5, 6))
            answers.add(pool.submit(() -> study(lines, width)));
        pool.shutdown();
        for (var answer : answers)
            System.out.println(answer.get());
        System.out.println(new ProcessBuilder("sh", "-c", "exit 7").start().waitFor());
    }
}
