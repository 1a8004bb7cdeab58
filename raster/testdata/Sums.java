import ij.ImagePlus;
import ij.io.Opener;
import ij.process.ImageProcessor;
import java.io.File;
import java.util.Locale;

/** Prints what ImageJ sees in each TIFF of a folder: its axes, its pixel size and a sum that depends on every sample's place. */
public class Sums {
    public static void main(String[] args) {
        for (File file : new File(args[0]).listFiles()) {
            ImagePlus image = new Opener().openImage(file.getPath());
            double sum = 0;
            long place = 0;
            for (int plane = 1; plane <= image.getStackSize(); plane++) {
                ImageProcessor pixels = image.getStack().getProcessor(plane);
                for (int i = 0; i < pixels.getPixelCount(); i++) {
                    boolean colour = image.getBitDepth() == 24;
                    sum += ++place * (colour ? pixels.get(i) & 0xffffff : image.getCalibration().getCValue(pixels.getf(i)));
                }
            }
            System.out.printf(Locale.ROOT, "%s %d %d %d %.3f %.0f\n", file.getName(), image.getNFrames(), image.getNSlices(),
                image.getNChannels(), image.getCalibration().pixelWidth, sum);
        }
    }
}
