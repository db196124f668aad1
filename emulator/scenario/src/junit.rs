//! Results as JUnit XML, which CI services show as tests.

use rc3502_trace::xml_escaped;

/// One run, or one file that could not be run.
pub struct Case {
    /// The scenario's path.
    pub scenario: String,
    pub name: String,
    pub host_seconds: f64,
    pub result: CaseResult,
}

pub enum CaseResult {
    Passed,
    Failed {
        headline: String,
        report: String,
    },
    /// The file or one of its programs has a mistake.
    Broken {
        message: String,
    },
}

fn totals(cases: &[Case]) -> String {
    let failures = cases.iter().filter(|case| matches!(case.result, CaseResult::Failed { .. })).count();
    let errors = cases.iter().filter(|case| matches!(case.result, CaseResult::Broken { .. })).count();
    let time = cases.iter().fold(0.0, |sum, case| sum + case.host_seconds);
    format!(r#"tests="{}" failures="{failures}" errors="{errors}" time="{time:.3}""#, cases.len())
}

/// A suite for each scenario, and in it a test case for each run.
pub fn junit(cases: &[Case]) -> String {
    let mut xml = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"rc3502\" {}>\n",
        totals(cases)
    );
    for suite in cases.chunk_by(|one, next| one.scenario == next.scenario) {
        let scenario = xml_escaped(&suite[0].scenario);
        xml += &format!("  <testsuite name=\"{scenario}\" {}>\n", totals(suite));
        for Case { name, host_seconds, result, .. } in suite {
            xml += &format!(
                r#"    <testcase classname="{scenario}" name="{}" time="{host_seconds:.3}""#,
                xml_escaped(name)
            );
            let (tag, headline, text) = match result {
                CaseResult::Passed => {
                    xml += "/>\n";
                    continue;
                }
                CaseResult::Failed { headline, report } => ("failure", headline.as_str(), report),
                CaseResult::Broken { message } => {
                    ("error", message.lines().next().unwrap_or_default(), message)
                }
            };
            let (headline, text) = (xml_escaped(headline), xml_escaped(text));
            xml += &format!(">\n      <{tag} message=\"{headline}\">{text}</{tag}>\n    </testcase>\n");
        }
        xml += "  </testsuite>\n";
    }
    xml + "</testsuites>\n"
}
