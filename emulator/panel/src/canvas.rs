//! A buffer of pixels, and smooth shapes and text on it. Everything is clipped to the buffer.

use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

/// Red, green and blue in the low three bytes, as a window wants them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Colour(pub u32);

impl Colour {
    /// This colour with a `share` of another, from 0 to 1.
    pub fn mixed(self, other: Colour, share: f32) -> Colour {
        let share = (share.clamp(0.0, 1.0) * 256.0) as u32;
        let part = |mask: u32| (((self.0 & mask) * (256 - share) + (other.0 & mask) * share) >> 8) & mask;
        Colour(part(0xFF00FF) | part(0x00FF00))
    }
}

pub type Point = (f32, f32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rect {
    pub x: i32,
    pub y: i32,
    pub width: i32,
    pub height: i32,
}

impl Rect {
    pub fn right(self) -> i32 {
        self.x + self.width
    }

    pub fn bottom(self) -> i32 {
        self.y + self.height
    }

    pub fn centre(self) -> Point {
        (self.x as f32 + self.width as f32 / 2.0, self.y as f32 + self.height as f32 / 2.0)
    }

    pub fn contains(self, (x, y): Point) -> bool {
        (self.x..self.right()).contains(&(x as i32)) && (self.y..self.bottom()).contains(&(y as i32))
    }

    /// A square round a point.
    pub fn around((x, y): Point, reach: f32) -> Rect {
        let side = (2.0 * reach).round() as i32;
        Rect { x: (x - reach).round() as i32, y: (y - reach).round() as i32, width: side, height: side }
    }

    pub fn inset(self, across: i32, down: i32) -> Rect {
        let (width, height) = ((self.width - 2 * across).max(0), (self.height - 2 * down).max(0));
        Rect { x: self.x + across, y: self.y + down, width, height }
    }

    /// Cuts a strip off the top and gives it. The other three cut from their sides.
    pub fn take_top(&mut self, height: i32) -> Rect {
        let strip = Rect { height: height.clamp(0, self.height), ..*self };
        (self.y, self.height) = (strip.bottom(), self.height - strip.height);
        strip
    }

    pub fn take_bottom(&mut self, height: i32) -> Rect {
        let height = height.clamp(0, self.height);
        self.height -= height;
        Rect { y: self.bottom(), height, ..*self }
    }

    pub fn take_left(&mut self, width: i32) -> Rect {
        let strip = Rect { width: width.clamp(0, self.width), ..*self };
        (self.x, self.width) = (strip.right(), self.width - strip.width);
        strip
    }

    pub fn take_right(&mut self, width: i32) -> Rect {
        let width = width.clamp(0, self.width);
        self.width -= width;
        Rect { x: self.right(), width, ..*self }
    }
}

#[derive(Clone, Copy)]
pub struct Font(FontWeight, RasterHeight);

impl Font {
    pub const PLAIN: Font = Font(FontWeight::Regular, RasterHeight::Size16);
    pub const BOLD: Font = Font(FontWeight::Bold, RasterHeight::Size16);
    pub const LARGE: Font = Font(FontWeight::Bold, RasterHeight::Size24);

    /// From one character to the next.
    pub const fn advance(self) -> i32 {
        get_raster_width(self.0, self.1) as i32
    }

    pub const fn height(self) -> i32 {
        self.1.val() as i32
    }

    pub fn width(self, text: &str) -> i32 {
        text.chars().count() as i32 * self.advance()
    }
}

pub struct Canvas {
    pub width: usize,
    pub height: usize,
    pub pixels: Vec<u32>,
}

impl Canvas {
    pub fn new((width, height): (usize, usize)) -> Canvas {
        Canvas { width, height, pixels: vec![0; width * height] }
    }

    pub fn area(&self) -> Rect {
        Rect { x: 0, y: 0, width: self.width as i32, height: self.height as i32 }
    }

    fn blend(&mut self, x: i32, y: i32, colour: Colour, cover: f32) {
        if cover > 0.0 && (0..self.width as i32).contains(&x) && (0..self.height as i32).contains(&y) {
            let pixel = &mut self.pixels[y as usize * self.width + x as usize];
            *pixel = Colour(*pixel).mixed(colour, cover).0;
        }
    }

    pub fn fill(&mut self, rect: Rect, colour: Colour) {
        let clamp = |value: i32, limit: usize| (value.max(0) as usize).min(limit);
        let (left, right) = (clamp(rect.x, self.width), clamp(rect.right().max(rect.x), self.width));
        for y in clamp(rect.y, self.height)..clamp(rect.bottom(), self.height) {
            self.pixels[y * self.width..][left..right].fill(colour.0);
        }
    }

    pub fn rounded(&mut self, rect: Rect, radius: i32, colour: Colour) {
        let radius = radius.min(rect.width / 2).min(rect.height / 2);
        self.fill(rect.inset(0, radius), colour);
        for down in 0..radius {
            for y in [rect.y + down, rect.bottom() - 1 - down] {
                self.fill(Rect { y, height: 1, ..rect.inset(radius, 0) }, colour);
                for across in 0..radius {
                    let distance = ((radius - across) as f32 - 0.5).hypot((radius - down) as f32 - 0.5);
                    for x in [rect.x + across, rect.right() - 1 - across] {
                        self.blend(x, y, colour, radius as f32 + 0.5 - distance);
                    }
                }
            }
        }
    }

    /// Paints round a point, as thickly as `cover` says for each distance up to `reach`.
    pub fn radial(&mut self, centre: Point, reach: f32, colour: Colour, cover: impl Fn(f32) -> f32) {
        let rect = Rect::around(centre, reach + 1.0);
        for y in rect.y..=rect.bottom() {
            for x in rect.x..=rect.right() {
                self.blend(x, y, colour, cover((x as f32 + 0.5 - centre.0).hypot(y as f32 + 0.5 - centre.1)));
            }
        }
    }

    pub fn disc(&mut self, centre: Point, radius: f32, colour: Colour) {
        self.radial(centre, radius, colour, |distance| radius + 0.5 - distance);
    }

    pub fn glow(&mut self, centre: Point, radius: f32, colour: Colour) {
        self.radial(centre, radius, colour, |distance| 0.55 * (1.0 - distance / radius).max(0.0).powi(2));
    }

    pub fn line(&mut self, from: Point, to: Point, width: f32, colour: Colour, opacity: f32) {
        // Walk along the longer axis, and shade the few pixels across it.
        let is_steep = (to.1 - from.1).abs() > (to.0 - from.0).abs();
        let turned = |(x, y): Point| if is_steep { (y, x) } else { (x, y) };
        let (from, to) = (turned(from), turned(to));
        let slope = if from.0 == to.0 { 0.0 } else { (to.1 - from.1) / (to.0 - from.0) };
        let squeeze = 1.0 / slope.hypot(1.0);
        for along in from.0.min(to.0).round() as i32..from.0.max(to.0).round() as i32 {
            let middle = from.1 + (along as f32 + 0.5 - from.0) * slope;
            for across in (middle - width - 1.0) as i32..=(middle + width + 1.0) as i32 {
                let cover = (width / 2.0 + 0.5 - (across as f32 + 0.5 - middle).abs() * squeeze).min(1.0);
                let (x, y) = if is_steep { (across, along) } else { (along, across) };
                self.blend(x, y, colour, cover * opacity);
            }
        }
    }

    pub fn cross(&mut self, (x, y): Point, reach: f32, colour: Colour, opacity: f32) {
        self.line((x - reach, y - reach), (x + reach, y + reach), 1.8, colour, opacity);
        self.line((x - reach, y + reach), (x + reach, y - reach), 1.8, colour, opacity);
    }

    /// Writes at the left of `place`, in the middle of its height, and takes what it used off `place`. Text that
    /// does not fit ends with a mark.
    pub fn write(&mut self, place: &mut Rect, text: &str, font: Font, colour: Colour) {
        let room = (place.width / font.advance()) as usize;
        let is_cut = text.chars().nth(room).is_some();
        let top = place.y + (place.height - font.height()) / 2;
        for (column, character) in text.chars().take(room).enumerate() {
            let character = if is_cut && column + 1 == room { '»' } else { character };
            let left = place.take_left(font.advance()).x;
            let glyph = get_raster(character, font.0, font.1).or_else(|| get_raster('?', font.0, font.1));
            for (y, row) in (top..).zip(glyph.iter().flat_map(|glyph| glyph.rows())) {
                for (x, &ink) in (left..).zip(row).filter(|&(_, &ink)| ink > 0) {
                    // Thin light strokes on a dark ground look fainter than they are.
                    self.blend(x, y, colour, (f32::from(ink) / 230.0).powf(0.8));
                }
            }
        }
    }

    /// Like [`Canvas::write`], at the right of `place`.
    pub fn write_right(&mut self, place: &mut Rect, text: &str, font: Font, colour: Colour) {
        self.write(&mut place.take_right(font.width(text)), text, font, colour);
    }

    pub fn write_centred(&mut self, place: Rect, text: &str, font: Font, colour: Colour) {
        self.write(&mut place.inset((place.width - font.width(text)).max(0) / 2, 0), text, font, colour);
    }

    pub fn to_png(&self) -> Vec<u8> {
        let bytes: Vec<u8> =
            self.pixels.iter().flat_map(|pixel| pixel.to_be_bytes().into_iter().skip(1)).collect();
        let mut file = Vec::new();
        let mut encoder = png::Encoder::new(&mut file, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Balanced);
        let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(&bytes));
        written.expect("the data fits the header, and a vector takes any bytes");
        file
    }
}
