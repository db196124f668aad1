//! `rc3502 build`, and the compiler's options for every command that takes source files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use rc3502_driver::{Charset, FrontOptions, Language, Module, Options, Source, Style};
use rc3502_image::Image;

use crate::claims;
use crate::failure::{Failure, Outcome, Status};
use crate::files;
use crate::output::errln;

const EXAMPLES: &str = "\
Examples:
  rc3502 build hello.rtp                              write hello.img
  rc3502 build main.rtp crc.rtp -o node.img           link two units
  rc3502 build main.rtp --context common.rtp          compile in a context
  rc3502 build main.rtp --set debug=1 --listing l.txt choose $IF branches, and list the result
  rc3502 build old.rtp --dialect rtp-early            use the earlier edition of the language
  rc3502 build GAME.PAS SCREEN.PAS                    a Microsoft Pascal program and a module";

const IMAGE_EXTENSION: &str = "img";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Source files; each is compiled as a unit
    #[arg(value_name = "SOURCE", required = true)]
    sources: Vec<PathBuf>,
    /// The image to write [default: the first source, ending in .img]
    #[arg(short, long, value_name = "IMAGE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    options: BuildOptions,
}

#[derive(clap::Args, Clone, Debug, Default)]
#[command(next_help_heading = "Compiler options")]
pub struct BuildOptions {
    /// The language of files without a $DIALECT line [default: by their ending: ms-pascal for .pas, chill for
    /// .ch and .chl, pascal80 for .p80, else rtp]
    #[arg(long, value_name = "D", ignore_case = true, value_parser = dialect_parser())]
    pub dialect: Option<Language>,
    /// A file of contexts for every unit, or of PASCAL80 prefixes; may be repeated
    #[arg(long, value_name = "FILE")]
    pub context: Vec<PathBuf>,
    /// The root program [default: the first program of the first file]
    #[arg(long, value_name = "NAME")]
    pub main: Option<String>,
    /// Set a switch, whatever $SET says; may be repeated
    #[arg(long, value_name = "NAME=N", value_parser = parse_switch)]
    pub set: Vec<(String, i16)>,
    /// Obey a directive, such as NOINDEXCHECK, before each unit; may be repeated
    #[arg(long, value_name = "TEXT")]
    pub directive: Vec<String>,
    /// How the sources are encoded: auto, ascii, danish (ISO 646), latin-1, cp437, utf-8 or utf-16
    #[arg(long, value_name = "NAME", default_value = "auto")]
    pub charset: Charset,
    /// Write a paged listing
    #[arg(long, value_name = "FILE")]
    pub listing: Option<PathBuf>,
    /// -O0 turns the optimiser off [default: 1]
    #[arg(short = 'O', value_name = "LEVEL", value_parser = clap::value_parser!(u8).range(..=3))]
    pub optimisation: Option<u8>,
    /// Print the IR on stderr after every pass, or after one
    #[arg(long, value_name = "PASS", num_args = ..=1, require_equals = true, default_missing_value = "all")]
    pub dump_ir: Option<String>,
    /// Verify the IR after every pass
    #[arg(long)]
    pub verify_ir: bool,
}

fn dialect_parser() -> impl TypedValueParser<Value = Language> {
    PossibleValuesParser::new(Language::ALL.map(Language::name))
        .try_map(|name| Language::named(&name).ok_or("not a dialect"))
}

pub fn parse_switch(text: &str) -> Result<(String, i16), String> {
    let (name, value) = text.split_once('=').ok_or("write a name, `=` and a number, as in debug=1")?;
    let name = name.trim();
    if !name.starts_with(char::is_alphabetic)
        || !name.chars().all(|part| part.is_alphanumeric() || part == '_')
    {
        return Err(format!("`{name}` is not a name"));
    }
    let value =
        value.trim().parse().map_err(|_| format!("`{value}` is not an integer from -32768 to 32767"))?;
    Ok((name.to_owned(), value))
}

fn read_source(path: &Path) -> Result<Source, Failure> {
    let bytes = files::read(path)?;
    if Image::is_image(&bytes) {
        return Err(Failure::in_file(path, "this is an image, not a source file"));
    }
    Ok(Source::new(path.display().to_string(), bytes))
}

impl BuildOptions {
    /// Reads a lone image, or compiles source files.
    pub fn load(&self, paths: &[PathBuf]) -> Result<Image, Failure> {
        let [path] = paths else { return self.compile(paths) };
        let bytes = files::read(path)?;
        if Image::is_image(&bytes)
            || path.extension().is_some_and(|found| found.eq_ignore_ascii_case(IMAGE_EXTENSION))
        {
            if let Some(option) = self.option_for_sources() {
                return Err(Failure::in_file(
                    path,
                    format!("this is an image, and {option} is for source files"),
                ));
            }
            return Image::from_bytes(&bytes).map_err(|error| Failure::in_file(path, error));
        }
        self.compile_sources(&[Source::new(path.display().to_string(), bytes)])
    }

    /// An option that is given, and that an image or a scenario cannot obey. `-O` is not one: it changes only speed.
    pub fn option_for_sources(&self) -> Option<&'static str> {
        let BuildOptions {
            dialect,
            context,
            main,
            set,
            directive,
            charset,
            listing,
            optimisation: _,
            dump_ir,
            verify_ir,
        } = self;
        [
            ("--dialect", dialect.is_some()),
            ("--context", !context.is_empty()),
            ("--main", main.is_some()),
            ("--set", !set.is_empty()),
            ("--directive", !directive.is_empty()),
            ("--charset", *charset != Charset::Auto),
            ("--listing", listing.is_some()),
            ("--dump-ir", dump_ir.is_some()),
            ("--verify-ir", *verify_ir),
        ]
        .into_iter()
        .find_map(|(option, is_given)| is_given.then_some(option))
    }

    /// Compiles source files, prints any warnings and writes the listing, if one is wanted.
    pub fn compile(&self, paths: &[PathBuf]) -> Result<Image, Failure> {
        self.compile_sources(&paths.iter().map(|path| read_source(path)).collect::<Result<Vec<_>, _>>()?)
    }

    fn compile_sources(&self, sources: &[Source]) -> Result<Image, Failure> {
        claims::outputs(&self.listing)?;
        let mut passes: Vec<String> = Vec::new();
        let mut dump = |pass: &str, module: &Module| {
            if !passes.iter().any(|known| known == pass) {
                passes.push(pass.to_owned());
            }
            if self.dump_ir.as_ref().is_some_and(|wanted| wanted == "all" || wanted == pass) {
                errln!("; after {pass}\n{module}");
            }
        };
        let compilation = rc3502_driver::compile_observed(sources, &self.compiler_options()?, &mut dump);
        if let (Some(path), Some(listing)) = (&self.listing, &compilation.listing) {
            files::write(path, listing.as_bytes())?;
        }
        let diagnostics = compilation.report.render(Style::Coloured);
        let Some(image) = compilation.image else { return Err(Failure::Rendered(diagnostics)) };
        if let Some(unknown) =
            self.dump_ir.as_ref().filter(|&wanted| wanted != "all" && !passes.contains(wanted))
        {
            return Err(Failure::new(format!(
                "no pass `{unknown}` was run; the passes were {}",
                passes.join(", ")
            )));
        }
        if !compilation.report.is_empty() {
            errln!("{}", diagnostics.trim_end());
        }
        Ok(image)
    }

    fn compiler_options(&self) -> Result<Options, Failure> {
        Ok(Options {
            front: FrontOptions {
                language: self.dialect,
                charset: self.charset,
                contexts: self.context.iter().map(|path| read_source(path)).collect::<Result<_, _>>()?,
                main: self.main.clone(),
                switches: self.set.clone(),
                directives: self.directive.clone(),
                is_joined: false,
            },
            files: Arc::new(claims::Includes),
            bare_names: false,
            optimise: self.optimisation != Some(0),
            verify: self.verify_ir,
            listing: self.listing.is_some(),
        })
    }
}

pub fn run(Args { sources, output, options }: Args) -> Outcome {
    let output = output.unwrap_or_else(|| sources[0].with_extension(IMAGE_EXTENSION));
    claims::outputs([&output])?;
    let image = options.compile(&sources)?;
    files::write(&output, &image.to_bytes())?;
    Ok(Status::Done)
}
