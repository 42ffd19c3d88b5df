//! Says from a commit's text alone whether it edits access, so that the tool does not mark its own work.

use regex::Regex;

pub const FILES: [&str; 9] =
    ["*.tf", "*.tfvars", "*.hcl", "*.json", "*.yaml", "*.yml", "*.tpl", "*.tftpl", "*.template"];

pub struct Judge {
    terraform_block: Regex,
    template_resource: Regex,
    telling_line: Regex,
    rbac_kind: Regex,
}

struct Line<'d> {
    is_edited: bool,
    text: &'d str,
}

impl Line<'_> {
    fn is_edited_code(&self) -> bool {
        self.is_edited && !self.text.trim().is_empty() && !self.text.trim().starts_with(['#', '/'])
    }

    fn indent(&self) -> usize {
        self.text.len() - self.text.trim_start().len()
    }
}

impl Judge {
    pub fn new() -> Self {
        let compiled = |pattern: &str| Regex::new(pattern).unwrap();
        Self {
            terraform_block: compiled(
                r#"^(resource|data) "(aws_iam_|aws_ssoadmin_|aws_lambda_permission|aws_\w+_policy")"#,
            ),
            template_resource: compiled(
                r#"^\s*"?Type"?:\s*["']?AWS::(IAM::|Lambda::Permission|\w+::\w*Policy\b)|^\s*"?Policies"?:"#,
            ),
            telling_line: compiled(
                r#"(?i)\b[a-z0-9-]+:(?-i:[A-Z*][A-Za-z*]*)["',\s]*$|:iam::|effect\W+(allow|deny)|^\W*verbs:|^\s*- [\w./-]*(rbac|role)[\w./-]*$"#,
            ),
            rbac_kind: compiled(r"^kind: (Cluster)?Role(Binding)?\s*$"),
        }
    }

    /// `diff` shows each file whole.
    pub fn edits_access(&self, diff: &str) -> bool {
        diff.split("\ndiff --git ").any(|file| {
            let signed = file
                .lines()
                .skip_while(|line| !line.starts_with("@@"))
                .skip(1)
                .filter_map(|line| line.split_at_checked(1));
            let lines: Vec<Line<'_>> =
                signed.map(|(sign, text)| Line { is_edited: matches!(sign, "+" | "-"), text }).collect();
            let is_telling = |line: &Line<'_>| line.is_edited_code() && self.telling_line.is_match(line.text);
            lines.iter().any(is_telling)
                || self.edits_terraform(&lines)
                || self.edits_rbac(&lines)
                || self.edits_template(&lines)
        })
    }

    fn edits_terraform(&self, lines: &[Line<'_>]) -> bool {
        let mut in_block = false;
        lines.iter().any(|line| {
            in_block = self.terraform_block.is_match(line.text) || (in_block && !line.text.starts_with('}'));
            in_block && line.is_edited_code()
        })
    }

    fn edits_rbac(&self, lines: &[Line<'_>]) -> bool {
        let is_rbac = |document: &&[Line<'_>]| document.iter().any(|line| self.rbac_kind.is_match(line.text));
        let documents = lines.split(|line| line.text.starts_with("---"));
        documents.filter(is_rbac).flatten().any(|line| line.is_edited_code() && !line.text.contains("version:"))
    }

    /// A resource's lines are those from its `Type` on that are indented at least as far.
    fn edits_template(&self, lines: &[Line<'_>]) -> bool {
        let mut depth = None;
        lines.iter().filter(|line| !line.text.trim().is_empty()).any(|line| {
            depth = depth
                .filter(|depth| line.indent() >= *depth)
                .or(self.template_resource.is_match(line.text).then(|| line.indent()));
            depth.is_some() && line.is_edited_code()
        })
    }
}
