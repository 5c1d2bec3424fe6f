//! The `stilla` command.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Args, CommandFactory, Parser, Subcommand};
use stilla_solvers::Ranks;

use crate::error::{Error, on_all};
use crate::results::Folder;
use crate::simulation::Case;
use crate::{case, check, launch, report, run, study};

const EXAMPLES: &str = "\
Examples:
  stilla run rising-bubble                  Solve a built-in case into results/rising-bubble
  stilla run rising-bubble --set mesh.max_level=8 --out coarse
  stilla new                                List the built-in cases
  stilla new heptane-drop my-drop.ron       Copy one to edit
  stilla check my-drop.ron                  See its values, its cost and any warnings
  stilla run my-drop.ron --threads 4 --overwrite
  stilla run my-drop.ron --resume --set time.end=20
  mpirun -n 8 stilla run rising-bubble-3d   Share a run, in a build with `--features mpi`
  stilla run my-drop.ron --from coarse --set mesh.max_level=7 --set time.end=15 --out fine
  stilla sweep water-drop --vary initial.temperature=283,293,303 --jobs 3
  stilla converge heptane-drop --levels 5,6,7
  stilla report results/my-drop             Plot the results so far

Exit status: 0 done, 1 the run failed, 2 bad case or command line, 130 stopped by a signal.";

/// Solves two-phase flows with mass and heat transfer: dissolving bubbles and evaporating drops
#[derive(Parser)]
#[command(name = "stilla", version, after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Solve a case, and write a time series and files for ParaView
    #[command(after_help = EXAMPLES)]
    Run(RunArguments),
    /// Solve a case for every combination of some values, and compare the runs
    Sweep {
        #[command(flatten)]
        options: study::Options,
        /// A key of the case and the values that it takes; may be repeated
        #[arg(long, value_name = "PATH=V1,V2,...", required = true, value_parser = study::Varied::parse)]
        vary: Vec<study::Varied>,
    },
    /// Solve a case on several meshes, and estimate each result's order, limit and error
    Converge {
        #[command(flatten)]
        options: study::Options,
        /// The values of mesh.max_level; an order needs three
        #[arg(long, value_name = "L1,L2,L3", required = true, value_delimiter = ',')]
        levels: Vec<u32>,
    },
    /// Write out a built-in case to edit, or list them
    New {
        /// The built-in case; without it, they are listed
        name: Option<String>,
        /// The file to write, which must not exist [default: NAME.ron]
        file: Option<PathBuf>,
    },
    /// Validate a case, and print it with its defaults, its dimensionless groups and its cost
    Check {
        /// A case file, or the name of a built-in case
        case: String,
        /// Override a key of the case with a RON value; may be repeated
        #[arg(long, value_name = "PATH=VALUE")]
        set: Vec<String>,
    },
    /// Print the completions for a shell
    Completions { shell: clap_complete::Shell },
    /// Write report.html again from a folder's results, or one page that overlays several runs
    Report {
        #[arg(value_name = "DIR", required = true)]
        folders: Vec<PathBuf>,
        /// The page to write [default: DIR/report.html, or comparison.html for several folders]
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
    },
}

#[derive(Args)]
struct RunArguments {
    /// A case file, or the name of a built-in case
    case: String,
    /// The folder for the results [default: results/NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Override a key of the case with a RON value; may be repeated
    #[arg(long, value_name = "PATH=VALUE")]
    set: Vec<String>,
    /// The number of threads [default: one for each core, shared among MPI ranks]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    #[command(flatten)]
    options: run::Options,
}

/// Runs the `stilla` command. The first argument is the program's name.
pub fn command_line(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    match Arguments::try_parse_from(arguments) {
        Ok(arguments) => execute(arguments.command),

        Err(usage) => {
            if !launch::is_silent() {
                let _ = usage.print();
            }
            launch::wait_if_silent();
            ExitCode::from(if usage.use_stderr() { 2 } else { 0 })
        }
    }
}

fn execute(command: Command) -> ExitCode {
    conclude(match command {
        Command::Run(arguments) => {
            return launch::among_ranks(|ranks| {
                let outcome = ranks.inspect_err(|_| launch::wait_if_silent());
                match outcome
                    .and_then(|ranks| run::aborting(&ranks, || run_case(arguments, &ranks)))
                {
                    Err(error) if launch::is_silent() => ExitCode::from(error.exit_status()),
                    outcome => conclude(outcome),
                }
            });
        }
        Command::New { name: Some(name), file } => copy_built_in(&name, file),
        Command::New { name: None, .. } => list_built_in(),
        Command::Check { case, set } => check_case(&case, &set),
        Command::Completions { shell } => print_completions(shell),
        Command::Sweep { options, vary } => study::sweep(&options, &vary),
        Command::Converge { options, levels } => study::converge(&options, &levels),
        Command::Report { folders, out } => report::write_for(folders, out)
            .and_then(|page| say(&format!("Wrote {}", page.display()))),
    })
}

/// A message that cannot be printed leaves the exit status to tell.
fn conclude(outcome: Result<(), Error>) -> ExitCode {
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    let _ = writeln!(io::stderr(), "{}", error.labelled());
    ExitCode::from(error.exit_status())
}

fn run_case(arguments: RunArguments, ranks: &Ranks) -> Result<(), Error> {
    let case =
        Case(on_all(ranks, case::load(&arguments.case, &arguments.set).map_err(Error::bad_input))?);
    if ranks.any(ranks.first(Some(case.0.text.clone())).as_ref() != Some(&case.0.text)) {
        return Err(Error::bad_input(format!(
            "the ranks have read different cases from {}",
            arguments.case
        )));
    }
    let path = arguments.out.unwrap_or_else(|| Path::new("results").join(&case.0.name));
    let threads = arguments.threads.map_or(launch::default_threads(ranks), NonZeroUsize::get);
    let (console, signals) = (&run::Console::new(), &on_all(ranks, run::Signals::catch())?);
    let host = run::Host { console, signals, threads, jobs: 1, input: Path::new(&arguments.case) };
    run::run(&case, Folder::among(path, ranks), &arguments.options, host)
}

fn check_case(source: &str, overrides: &[String]) -> Result<(), Error> {
    let review = check::review(&Case(case::load(source, overrides).map_err(Error::bad_input)?))?;
    say(&review.report)?;
    for warning in review.warnings {
        let _ = writeln!(io::stderr(), "warning: {warning}");
    }
    Ok(())
}

fn print_completions(shell: clap_complete::Shell) -> Result<(), Error> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "stilla", &mut script);
    say(String::from_utf8_lossy(&script).trim_end())
}

fn list_built_in() -> Result<(), Error> {
    let width = case::built_in().iter().map(|(name, _)| name.len()).max().unwrap_or(0);
    for (name, text) in case::built_in() {
        say(&format!("{name:width$}  {}", description(text)))?;
    }
    Ok(())
}

/// The first line of a case's heading, and the rest of a sentence that runs on.
fn description(case: &str) -> String {
    let heading = case.lines().map_while(|line| Some(line.strip_prefix("//")?.trim()));
    let first_line = heading.clone().next().unwrap_or_default().len();
    let text = heading.collect::<Vec<_>>().join(" ") + " ";
    let mut ends = text.match_indices(". ").map(|(at, _)| at + 1);
    text[..ends.find(|&end| end >= first_line).unwrap_or(first_line)].into()
}

fn copy_built_in(name: &str, file: Option<PathBuf>) -> Result<(), Error> {
    let cases = case::built_in();
    let Some((_, text)) = cases.iter().find(|(known, _)| *known == name) else {
        let hint = case::suggest_built_in(name);
        return Err(Error::bad_input(format!("no built-in case `{name}` ({hint})")));
    };
    let path = file.unwrap_or_else(|| format!("{name}.ron").into());
    let shown = path.display();
    match File::create_new(&path).and_then(|mut file| file.write_all(text.as_bytes())) {
        Ok(()) => say(&format!("Wrote {shown}. Solve it with: stilla run {shown}")),
        Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {
            Err(Error::bad_input(format!("{shown} exists already; name another file")))
        }
        Err(cause) => Err(Error::file("write", &path, cause)),
    }
}

/// Prints a line. A reader that has left, such as `head`, is no error.
fn say(line: &str) -> Result<(), Error> {
    match writeln!(io::stdout(), "{line}") {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::failed(format!("cannot print: {cause}")))
        }
        _ => Ok(()),
    }
}
