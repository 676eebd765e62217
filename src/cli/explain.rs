use clap::Args;
use serde_json::json;

use super::console::columns;
use super::{Console, Outcome};
use crate::findings::Result;
use crate::{Basis, Rule};

/// Give a rule's meaning, likely causes and remedy, or list the rules
#[derive(Args)]
#[command(after_help = "Example:\n  xmxkit explain xmx::block_length")]
pub(super) struct Explain {
    /// A rule's id or number
    rule: Option<Rule>,
    /// Print one line of JSON for each rule
    #[arg(long)]
    json: bool,
}

impl Explain {
    pub(super) fn run(self, console: &Console) -> Result<Outcome> {
        let rules = Rule::all().filter(|rule| self.rule.is_none_or(|asked| asked == *rule));
        match self.rule {
            _ if self.json => {
                for rule in rules {
                    console.json(&json!({
                        "rule": rule, "number": rule.number(), "severity": rule.severity(), "basis": rule.basis(),
                        "meaning": rule.meaning(), "causes": rule.causes(), "remedy": rule.remedy(),
                    }))?;
                }
            }
            Some(rule) => {
                let basis = match rule.basis() {
                    Basis::Vendor => "the vendor's document".into(),
                    Basis::Observed => {
                        format!(
                            "observed in what real recorders write, beyond the vendor's document; `--allow {rule}` sets it aside"
                        )
                    }
                    Basis::Ruling => {
                        format!("a ruling on a point that the vendor leaves open; `--allow {rule}` sets it aside")
                    }
                };
                console.line(format_args!(
                    "{rule} ({}), {}\n\nMeaning: {}",
                    rule.number(),
                    rule.severity(),
                    rule.meaning()
                ))?;
                let (causes, remedy) = (rule.causes(), rule.remedy());
                console.line(format_args!("Causes:  {causes}\nRemedy:  {remedy}\nBasis:   {basis}"))?;
            }
            None => {
                let row = |rule: Rule| {
                    let gist = rule.meaning().split(". ").next().unwrap_or_default();
                    [rule.number(), rule.id(), &rule.severity().to_string(), gist].map(String::from).into()
                };
                console.print(columns(&rules.map(row).collect::<Vec<_>>()))?;
            }
        }
        Ok(Outcome::Good)
    }
}
