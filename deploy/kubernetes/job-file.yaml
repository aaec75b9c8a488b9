# The job that daskjob.yaml and cronjob.yaml run. Both take the AWS variables from a secret:
#     kubectl create secret generic holtercloud-s3 --from-env-file=FILE
apiVersion: v1
kind: ConfigMap
metadata:
  name: holtercloud-job
data:
  job.toml: |
    sources = "s3://holter/recordings"
    archive = "s3://holter/archive"
    stages = ["run", "prune"]
